# A verified schedule. /freshness/schedule is reliable and transient-local.

uint32 VERSION=1

uint32 version
# Equal schedules have equal ids. Never 0.
uint64 id
# A node that already follows a schedule switches at this instant of ROS time.
int64 effective_ns
# Between coordinators, the highest revision wins, and then the one that started first.
uint64 revision
int64 coordinator_started_ns

# False: every task is measured, and none is delayed.
bool gating
# The ages hold only under a real earliest-deadline-first scheduler.
bool needs_preemption
# How far the clocks of two hosts may differ.
int64 clock_error_ns
TaskSchedule[] tasks

# Some bound or deadline is not guaranteed. Such an edge has a worst_age_ns above its max_age_ns.
bool best_effort

NamedChain[] chains

# It comes from no system file. The coordinator has found its tasks, edges and bounds on the robot.
bool automatic
# The same for all schedules that are planned from one system file, or from none. It is no part of the id.
uint64 origin
