# When a device publishes, as one node estimates it. On /freshness/phases.

# Its task's name.
string device
# Several nodes may see a device. The lowest rank counts, and the device's own node has 0.
uint32 rank

# It has yet to publish often enough.
uint8 LOCKING=0
# It has a phase, which gates follow.
uint8 LOCKED=1
# It keeps no phase.
uint8 ERRATIC=2
# It is steady, but its period is more than 2% from the system file's.
uint8 OTHER_RATE=3
uint8 state

# In ROS time: where its latest sample would have been with no jitter.
int64 time_ns
# The number of that sample's period. On the device's clock, period k begins at k nominal periods.
int64 cycle
# Cycles are counted on for as long as this stays the same.
uint64 lock_id
int64 period_ns
# The root mean square of how far its samples are from the estimate.
int64 jitter_ns
