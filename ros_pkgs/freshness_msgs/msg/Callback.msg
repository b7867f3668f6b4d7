# A timer's or a subscription's callback.

# The task that it is, or else a name made up for it.
string name
# A subscription's topic; empty for a timer.
string topic
# A timer's own period.
int64 period_ns
# The topics that it was seen to publish.
string[] outputs
