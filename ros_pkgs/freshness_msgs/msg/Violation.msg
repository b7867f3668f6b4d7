# A job that read a sample older than its bound, on /freshness/violations.

uint8 UNKNOWN=0
uint8 LATE_RELEASE=1
uint8 OVERRUN=2
uint8 SLOW_DELIVERY=3
uint8 MISSED_SAMPLE=4
uint8 UNGATED=5
uint8 HELD=6

# The consumer's finish.
builtin_interfaces/Time stamp
# FROM -> TO
string edge
int64 age_ns
int64 max_age_ns
# The cause, where the records show one, and the evidence for it in words.
uint8 cause
string detail
