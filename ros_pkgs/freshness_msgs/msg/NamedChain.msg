# A path of edges with a bound of its own.

string name
# At least two, in order.
string[] tasks
# The topic from each task to the next. It is empty where the data passes in memory.
string[] topics
# The bound on the last task's finish minus the first one's start.
int64 max_age_ns
