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

# With limits_wait, a job waits for a late input for max_wait_ns at most, in place of half a period.
bool limits_wait
int64 max_wait_ns

# A loop and a device have the trigger TIMER.
uint8 CALLBACK=0
uint8 LOOP=1
uint8 DEVICE=2
uint8 kind
# A join runs when the last of these topics has come. trigger_topic is the slowest of them.
string[] join_topics
# The device on whose clock its slots count: see DevicePhase. Empty for ROS time.
string follows
# The execution time that nearly all its jobs stay within.
int64 typical_ns
# The schedule takes tasks with the same name here to share a thread, and no others.
string executor
# It exists only for a goal, or while its node is active. At other times it is idle.
bool intermittent

# To keep its period steady or its rate, a gate may start a job up to half a period after a release.
# With limits_slack, the user's bounds leave only slack_ns for that.
bool limits_slack
int64 slack_ns
# A reader might not keep up if it ran at the rate of a faster device.
bool keeps_rate
