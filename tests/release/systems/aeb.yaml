# Emergency braking, after Hoffmann and Fröhlich: a fast IMU and a slow camera feed a brake.
version: 1
cores: 2
tasks:
  imu:    {wcet: 2ms, bcet: 2ms}
  vision: {wcet: 10ms, bcet: 10ms}
  brake:  {wcet: 1ms, bcet: 1ms, period: 20ms}
edges:
  - {from: imu,    to: brake, topic: /imu/data, latency: 1ms, max_age: 5ms}
  - {from: vision, to: brake, topic: /obstacle, latency: 1ms, max_age: 20ms}
