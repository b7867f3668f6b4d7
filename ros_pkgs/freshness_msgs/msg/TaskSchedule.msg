# When one callback of one node is released.

uint8 TIMER=0
uint8 DATA=1

string name
# Fully qualified.
string node
# Empty where the system has one host.
string host
uint8 trigger
# The subscription whose callback a DATA task is.
string trigger_topic
# False: measured, but never delayed.
bool gated

int64 period_ns
# The system file gave no period, so this one may replace the timer's own.
bool period_is_derived
Slot[] slots
int64 wcet_ns
int64 bcet_ns

# Job k runs at real-time level k mod N, counted from 0. Empty: priorities are left alone.
uint8[] levels
# Tasks that run at the same time get different shares of the host's CPUs.
# This one takes share `core` of `cores`. With `cores` at 0 it may run anywhere.
uint16 core
uint16 cores

TaskInput[] inputs
# The topics that it is known to publish.
string[] outputs

# With limits_wait, a job waits no longer than max_wait_ns for a late input.
# It never waits longer than half a period.
bool limits_wait
int64 max_wait_ns
