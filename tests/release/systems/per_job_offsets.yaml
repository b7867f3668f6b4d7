# No single offset meets this bound, so the schedule has several slots.
version: 1
cores: 2
tasks:
  sensor: {wcet: 1ms, bcet: 1ms, period: 4ms}
  filter: {wcet: 1ms, bcet: 1ms, period: 6ms}
edges:
  - {from: sensor, to: filter, max_age: 1ms}
