# A job's use of something that other jobs of its process use too.

# It took a mutex, or a read-write lock for writing. at_ns is when it first did.
uint8 LOCK=0
# It took a read-write lock only for reading.
uint8 READ_LOCK=1
# It woke a worker: it notified a condition variable, or sent a request and did not wait.
uint8 NOTIFY=2
# It is a worker's job, and at_ns is that of the NOTIFY which it answers.
uint8 WAKE=3

# Its address, which means nothing in another process.
uint64 object
uint8 kind
# On the system clock.
int64 at_ns
