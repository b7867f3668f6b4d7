# No bound needs the subscription held, so the schedule lets it run on arrival.
version: 1
cores: 1
tasks:
  camera:   {wcet: 2ms, period: 50ms}
  detector: {wcet: 5ms, trigger: data}
edges:
  - {from: camera, to: detector, topic: /image, latency: 1ms, max_age: 20ms}
