# A timer's or a subscription's callback, or work that a node does in a thread of its own.

# The task that it is, or else a name made up for it.
string name
# A subscription's topic; empty for any other kind.
string topic
# A timer's or a loop's own period; 0 where that is not known.
int64 period_ns
# The topics that it was seen to publish.
string[] outputs

# A timer's or a subscription's callback.
uint8 CALLBACK=0
# A thread that sleeps on a Rate.
uint8 RATE_LOOP=1
# A thread that sleeps by the C library, until instants that are a fixed period apart.
uint8 GRID_LOOP=2
# A thread that sleeps by the C library in any other way. It cannot be moved.
uint8 FREE_LOOP=3
# A publisher that is used outside any callback or loop, as a driver's is.
uint8 PUBLISHER=4
# The same, where another job has woken that thread, or a service's reply has.
uint8 WORKER=5
uint8 kind
