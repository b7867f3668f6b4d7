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
# The newest sample of each publisher; of a subscription's own topic, the one that it ran on.
Sample[] inputs

uint8 OBSERVED=0
# Nothing marked the callback's start or its end.
uint8 ENDS_UNSEEN=1
# The callback only sets off work that is done outside it.
uint8 WORKS_ELSEWHERE=2
# Only its publishing was seen, which the start and the finish enclose.
uint8 ONLY_PUBLISHING=3
# With ENDS_UNSEEN and WORKS_ELSEWHERE, the finish is not known, and only repeats the start.
uint8 observation
# Messages that no job ran on since this task's previous record, as its period asks.
uint32 dropped
# How long a timer's job was blocked, as on a device. Measured only for jobs over 1 ms.
int64 blocked_ns

# Tells threads apart, across processes and hosts. 0 where it is not known.
uint64 thread
# It is known to have published none of its task's outputs, as the earlier callbacks of a join do.
bool published_nothing

# When it began each of its first 16 publishing calls, on the system clock. Where jobs overlap, a
# sample belongs to the one that last began such a call.
int64[] publishes_ns
# The locks and the wake-ups that it shares with other callbacks of its process.
Access[] accesses
# How long it waited, between its start and its finish, for a transform or a service's reply.
int64 awaited_ns
# How long it slept between two looks for a transform, if it did so.
int64 tf_poll_ns
