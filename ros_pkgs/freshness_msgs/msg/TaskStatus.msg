# How one task's jobs ran. All is 0 for a task that sends no job records.

string name
string node
# Its latest job was released by the schedule.
bool gated
uint64 jobs
# Releases that ran no job.
uint64 skipped
# Jobs that gave up waiting for this cycle's input.
uint64 inputs_missed

# Jobs that ran longer than the declared WCET.
uint64 overruns
int64 wcet_ns
int64 longest_execution_ns

# From a job's release to its start.
int64 median_jitter_ns
int64 p99_jitter_ns
int64 maximum_jitter_ns

# Messages that no job ran on, because the task's period is longer than its trigger's.
uint64 dropped
# Jobs whose start or finish could not be seen.
uint64 unobserved
