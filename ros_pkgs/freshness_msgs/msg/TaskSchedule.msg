# When one callback of one node is released.

uint8 TIMER=0
uint8 DATA=1

string name
# Fully qualified.
string node
uint8 trigger
# False: measured, but never delayed.
bool gated
int64 period_ns
int64 wcet_ns
Slot[] slots
TaskInput[] inputs
