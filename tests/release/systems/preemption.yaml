# The planner's job is longer than the others' period, so the schedule needs preemption.
version: 1
cores: 1
tasks:
  sensor:  {wcet: 1ms, bcet: 1ms, period: 5ms}
  control: {wcet: 1ms, bcet: 1ms, period: 5ms}
  planner: {wcet: 20ms, bcet: 20ms, period: 100ms}
edges:
  - {from: sensor, to: control, max_age: 1ms}
  - {from: planner, to: control, max_age: 110ms}
