# Job k takes slot k mod N. It is released at k * period + offset_ns of ROS time,
# and is due at k * period + deadline_ns.
int64 offset_ns
int64 deadline_ns
