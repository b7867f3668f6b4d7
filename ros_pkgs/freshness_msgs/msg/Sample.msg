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
