# A message that a job read.

string topic
# The middleware's source timestamp: the publisher's system clock as it published.
int64 published_ns
# When the consumer's process had it, on that host's system clock.
int64 received_ns
# Tells the topic's publishers apart: a digest of the middleware's gid, or 0 if that is not known.
uint64 publisher
# The middleware does not say when the message came, so received_ns is only when it was taken.
bool received_is_upper_bound

# The job ran on it, or else its node had stored it, and the job may have read it.
uint8 STORED=0
# Its node had stored it, and the schedule says that the job reads it.
uint8 DECLARED=1
# The job took it from its subscription for itself.
uint8 POLLED=2
# The job looked up a transform that it had brought to a tf2 buffer.
uint8 TF=3
# The same, for a transform that was stamped ahead of its time, so that no reader waits for it.
uint8 TF_AHEAD=4
# It is a service's reply, and its topic is the service's name.
uint8 SERVICE=5
uint8 source
# A transform's parent and child. Empty for any other sample.
string[] frames
# Where the job asked for a transform at a stamp: the earliest published_ns that would have done. Else 0.
int64 needed_ns
