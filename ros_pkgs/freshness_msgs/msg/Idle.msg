# On /freshness/idle, from a node in lock-step: it has done all that it can at this
# instant of simulated time, and the clock may move on.

string node
int64 now_ns
