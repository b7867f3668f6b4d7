# One edge, seen from its consumer.

string producer
# Fully qualified; empty for data that passes in memory.
string topic
# The producer's phase is known, so the consumer waits for this cycle's sample.
bool awaited
# From a release of the producer until its sample is expected to have arrived.
int64 settle_ns
# The longest delivery time L.
int64 latency_ns
# The bound E.
int64 max_age_ns
# The most that the verifier allows for.
int64 worst_age_ns
# It closes a loop, so no chain from a sensor to an actuator takes it.
bool is_feedback

uint8 TOPIC=0
uint8 MEMORY=1
uint8 TF=2
# The topic is the service's name.
uint8 SERVICE=3
uint8 via
# The parent and the child of a transform, if the system file names them.
string[] frames
