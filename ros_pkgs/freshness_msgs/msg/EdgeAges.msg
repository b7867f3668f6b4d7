# The age at each job of one edge's consumer, since the previous message.

# FROM -> TO
string edge
# The consumer's finish, in ROS time.
int64[] finish_ns
int64[] age_ns
