# A message that a job read.

string topic
# The middleware's source timestamp: the publisher's system clock as it published.
int64 published_ns
# When the consumer's process had it, on that host's system clock.
int64 received_ns
