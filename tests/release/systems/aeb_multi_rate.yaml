# Emergency braking with a shared sensor: the IMU also feeds a tracker that runs at 20 Hz.
version: 1
cores: 2
tasks:
  imu:     {wcet: 2ms, bcet: 2ms}
  vision:  {wcet: 10ms, bcet: 10ms}
  brake:   {wcet: 1ms, bcet: 1ms, period: 20ms}
  tracker: {wcet: 5ms, bcet: 5ms, period: 50ms}
edges:
  - {from: imu,    to: brake,   topic: /imu/data, latency: 1ms, max_age: 5ms}
  - {from: vision, to: brake,   topic: /obstacle, latency: 1ms, max_age: 20ms}
  - {from: imu,    to: tracker, topic: /imu/data, latency: 1ms, max_age: 8ms}
