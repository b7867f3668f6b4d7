# An actuator's finish minus the finish of the oldest job of a sensor that it acted on.

string sensor
string actuator
uint64 jobs
int64 latest_ns
int64 median_ns
int64 p99_ns
int64 maximum_ns
# Each age since the previous status.
int64[] new_ages_ns

# Of the gaps between the actuator's finishes, 95% are this near to its period.
int64 jitter_ns
# How far each gap since the previous status was from that period.
int64[] new_gap_errors_ns
