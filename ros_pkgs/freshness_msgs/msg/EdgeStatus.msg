# Age against its bound on one edge. Age is the consumer's finish minus the finish
# of the producer's job whose sample it read.

uint8 FRESH=0
uint8 NEAR_BOUND=1
uint8 STALE=2
uint8 SILENT=3
uint8 UNOBSERVED=4
uint8 INVALID_STAMP=5
uint8 CLOCK_SKEW=6
# An intermittent task at one of its ends, or before it, has nothing to do for now.
uint8 IDLE=7

# FROM -> TO
string name
string producer
string consumer
string topic
uint8 state
# The state's cause, in words.
string detail
# Which two instants the age lies between, in words.
string method
# A std_msgs/Float64 topic with the age in milliseconds, for plotting.
string age_topic

# The bound E.
int64 max_age_ns

# Since the schedule last changed, or the statistics were reset.
# The ages mean nothing while jobs is 0.
uint64 jobs
uint64 violations
int64 latest_ns
int64 median_ns
int64 p99_ns
int64 maximum_ns

# Each age since the previous status, so that a reader can sum up a stretch of its own.
int64[] new_ages_ns
