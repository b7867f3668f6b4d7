# One edge, seen from its consumer.

string producer
# Fully qualified; empty if the system file names no topic.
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
