# A verified schedule. /freshness/schedule is reliable and transient-local.

uint32 VERSION=1

uint32 version
# Equal schedules have equal ids. Never 0.
uint64 id
# The ages hold only under a real earliest-deadline-first scheduler.
bool needs_preemption
TaskSchedule[] tasks
