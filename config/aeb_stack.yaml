# Emergency braking on a car with a real stack's shape. In Gazebo, each node has a core to itself.
version: 1
cores: 6
tasks:
  lidar:           {trigger: device, rate: 10Hz, jitter: 5ms, bcet: 1ms, wcet: 1ms}
  detection:       {trigger: data, bcet: 20ms, typical: 30ms, wcet: 60ms}
  tracker:         {rate: 10Hz, bcet: 4ms, typical: 6ms, wcet: 15ms}
  decision:        {rate: 10Hz, bcet: 5ms, typical: 8ms, wcet: 20ms}
  controller:      {rate: 30Hz, bcet: 1ms, typical: 2ms, wcet: 5ms}
  brake_interface: {rate: 50Hz, bcet: 1ms, typical: 1ms, wcet: 2ms}
# The bounds are what can be guaranteed if every job takes its longest at once. Usual ages are far lower.
edges:
  - {from: lidar,      to: detection,       topic: /scan,          latency: 1ms, max_age: 75ms}
  - {from: detection,  to: tracker,         topic: /detection,     latency: 1ms, max_age: 170ms}
  - {from: tracker,    to: decision,        topic: /track,         latency: 1ms, max_age: 170ms}
  - {from: decision,   to: controller,      topic: /threat,        latency: 1ms, max_age: 160ms}
  - {from: controller, to: brake_interface, topic: /brake/request, latency: 1ms, max_age: 60ms}
chains:
  - {name: scan to brake, path: [lidar, detection, tracker, decision, controller, brake_interface], max_age: 460ms}
