# Nav2 with a 10 Hz scanner whose stamps are fresh.
version: 1
cores: 2
margin: 150us
ignore: [/bond, "/debug/*"]
tasks:
  scanner: {trigger: device, period: 100ms, jitter: 320us, bcet: 30us, typical: 130us, wcet: 300us}
  base.odom: {period: 20ms, node: /base, bcet: 40us, typical: 170us, wcet: 1ms, executor: base.thread}
  costmap: {trigger: loop, period: 200ms, bcet: 300us, typical: 1500us, wcet: 3ms}
  controller: {trigger: loop, period: 50ms, bcet: 200us, typical: 700us, wcet: 2ms, intermittent: true}
  smoother: {period: 50ms, bcet: 30us, typical: 100us, wcet: 1ms}
  monitor: {trigger: data, trigger_topic: /cmd_vel_smoothed, bcet: 100us, typical: 600us, wcet: 2ms, tf_wait: {from: base.odom, ahead: 100us, poll: 10ms}}
  base: {trigger: data, trigger_topic: /cmd_vel, bcet: 5us, typical: 30us, wcet: 200us, node: /base, executor: base.thread}
edges:
  - {from: scanner, to: costmap, topic: /scan, typical_latency: 1200us, latency: 3ms, max_age: 1s, tf_wait: {from: base.odom, ahead: 50ms}}
  - {from: scanner, to: monitor, topic: /scan, typical_latency: 400us, latency: 1ms, max_age: 1s}
  - {from: costmap, to: controller, latency: 10us, max_age: 1s}
  - {from: controller, to: smoother, topic: /cmd_vel_nav, typical_latency: 400us, latency: 1ms, max_age: 1s}
  - {from: smoother, to: monitor, topic: /cmd_vel_smoothed, typical_latency: 400us, latency: 1ms, max_age: 1s}
  - {from: monitor, to: base, topic: /cmd_vel, typical_latency: 400us, latency: 1ms, max_age: 1s}
  - {from: base.odom, to: costmap, via: tf, frames: [odom, base_link], typical_latency: 400us, latency: 1ms, max_age: 1s}
  - {from: base.odom, to: controller, via: tf, typical_latency: 400us, latency: 1ms, max_age: 1s}
  - {from: base.odom, to: monitor, via: tf, typical_latency: 400us, latency: 1ms, max_age: 1s}
  - {from: base.odom, to: controller, topic: /odom, typical_latency: 400us, latency: 1ms, max_age: 1s}
  - {from: base.odom, to: smoother, topic: /odom, typical_latency: 400us, latency: 1ms, max_age: 1s}
chains:
  - {name: costmap, path: [scanner, costmap, controller, smoother, monitor, base], max_age: 2s}
  - {name: monitor, path: [scanner, monitor, base], max_age: 2s}
