# Every edge, on /freshness/status.

builtin_interfaces/Time stamp
EdgeStatus[] edges
# Job records that never reached the monitor.
uint64 lost_records
