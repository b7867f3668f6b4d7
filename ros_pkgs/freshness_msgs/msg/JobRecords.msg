# A batch of one node's jobs, on /freshness/jobs.

string node
# Differs at each start of the node.
uint64 instance
# Jobs that this instance finished before this batch. A gap means lost records.
uint64 first_sequence
# The schedule in force, or 0. A node sends a batch, if need be an empty one, when this changes.
uint64 schedule_id
bool use_sim_time
Callback[] callbacks
# What the node cannot gate or see, in words.
string[] notices
JobRecord[] jobs
# Topics that the node publishes outside its timers' and subscriptions' callbacks.
string[] outputs_elsewhere
# The same for all nodes of one process, and different at each start. 0 where it is not known.
uint64 process
# Sent when they change, and about once a second. In any other batch the list is empty.
Endpoint[] endpoints
