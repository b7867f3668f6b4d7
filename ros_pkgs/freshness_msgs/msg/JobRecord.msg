# One run of a callback.

# The name of one of its batch's callbacks.
string task
# Released by a schedule, rather than by its own timer or by a message's arrival.
bool gated

# In ROS time.
int64 release_ns
int64 start_ns
int64 finish_ns

# On the system clock, even in simulation. A sample belongs to the job whose
# interval holds its published_ns, so messages need no header.
int64 system_start_ns
int64 system_finish_ns

# Releases that ran no job since this task's previous record.
uint32 skipped
# The job gave up waiting for this cycle's input.
bool input_missing
Sample[] inputs
