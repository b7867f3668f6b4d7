# A task with `trigger: device`.

string name
# Some task is released at offsets from its phase.
bool followed
# That, or why not, in words.
string detail
int64 nominal_period_ns

# These are 0 while it has not been measured.
int64 period_ns
# By how many parts in a million its period is longer than the nominal one.
float64 drift_ppm
# The root mean square of how far it strays from its mean phase.
int64 jitter_ns
