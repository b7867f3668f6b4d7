# Every edge, on /freshness/status.

builtin_interfaces/Time stamp
# The schedule that is being measured, or 0.
uint64 schedule_id
EdgeStatus[] edges
TaskStatus[] tasks
ChainStatus[] chains
# Job records that never reached the monitor.
uint64 lost_records
# What stands in the way of measuring, such as a paused /clock. Usually empty.
string warning
# Tells monitors apart, and one run of a monitor from the next: each counts for itself.
uint64 monitor_id

# Each chain that the system file names. Its producer and consumer are its first and last tasks,
# and its ages run from the start of the one to the finish of the other. It has no topics.
EdgeStatus[] named_chains
DeviceStatus[] devices
