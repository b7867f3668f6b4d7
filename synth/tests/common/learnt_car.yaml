# What `freshness learn` wrote for the car of the benchmarks.
version: 1
cores: 2
margin: 10us

tasks:
  camera: {period: 50ms, bcet: 300us, typical: 470us, wcet: 490us, executor: camera.thread}
  cluster: {trigger: data, trigger_topic: /ground_filter, bcet: 3.8ms, typical: 4.6ms, wcet: 4.6ms, executor: camera.thread}
  controller: {trigger: data, trigger_topic: /planner, bcet: 2.8ms, typical: 3.4ms, wcet: 3.4ms, executor: camera.thread}
  dashboard: {trigger: data, trigger_topic: /light_selector, bcet: 320us, typical: 390us, wcet: 400us, executor: camera.thread, output: /dashboard}
  drive_by_wire: {trigger: data, trigger_topic: /vehicle_interface, bcet: 990us, typical: 1.2ms, wcet: 1.2ms, executor: camera.thread, output: /drive_by_wire}
  front_lidar: {trigger: device, period: 100ms, jitter: 1.2ms, bcet: 51us, typical: 650us, wcet: 730us}
  front_transform: {trigger: data, trigger_topic: /front_lidar, bcet: 2.8ms, typical: 3.5ms, wcet: 3.5ms, executor: camera.thread}
  fusion: {trigger: data, trigger_topic: /rear_transform, bcet: 2.8ms, typical: 3.5ms, wcet: 3.5ms, executor: camera.thread}
  global_planner: {trigger: data, trigger_topic: /route, bcet: 1ms, typical: 1.2ms, wcet: 1.2ms, executor: camera.thread}
  gnss: {period: 100ms, bcet: 330us, typical: 440us, wcet: 460us, executor: camera.thread}
  gnss_filter: {trigger: data, trigger_topic: /gnss, bcet: 520us, typical: 650us, wcet: 650us, executor: camera.thread}
  ground_filter: {trigger: data, trigger_topic: /fusion, bcet: 3.7ms, typical: 4.5ms, wcet: 4.6ms, executor: camera.thread}
  lane_planner: {trigger: data, trigger_topic: /global_planner, bcet: 990us, typical: 1.2ms, wcet: 1.2ms, executor: camera.thread}
  light_classifier: {trigger: data, trigger_topic: /light_detector, bcet: 510us, typical: 630us, wcet: 650us, executor: camera.thread}
  light_detector: {trigger: data, trigger_topic: /camera, bcet: 970us, typical: 1.2ms, wcet: 1.2ms, executor: camera.thread}
  light_selector: {trigger: data, trigger_topic: /light_tracker, bcet: 310us, typical: 400us, wcet: 410us, executor: camera.thread}
  light_tracker: {period: 100ms, bcet: 500us, typical: 600us, wcet: 600us, executor: camera.thread}
  localiser: {trigger: data, trigger_topic: /voxel_filter, bcet: 3.7ms, typical: 4.5ms, wcet: 4.5ms, executor: camera.thread}
  map_loader: {trigger: data, trigger_topic: /map_server, bcet: 960us, typical: 1.2ms, wcet: 1.2ms, executor: camera.thread}
  map_server: {period: 200ms, bcet: 310us, typical: 380us, wcet: 380us, executor: camera.thread}
  planner: {period: 100ms, bcet: 4.8ms, typical: 6.1ms, wcet: 6.2ms, executor: camera.thread}
  rear_lidar: {trigger: device, period: 100ms, jitter: 800us, bcet: 16us, typical: 880us, wcet: 950us, same_offset_as: front_lidar}
  rear_transform: {trigger: data, trigger_topic: /rear_lidar, bcet: 2.8ms, typical: 3.5ms, wcet: 3.5ms, executor: camera.thread}
  route: {period: 200ms, bcet: 330us, typical: 410us, wcet: 410us, executor: camera.thread, same_offset_as: map_server}
  tracker: {trigger: data, trigger_topic: /localiser, bcet: 2.8ms, typical: 3.5ms, wcet: 3.5ms, executor: camera.thread}
  vehicle_interface: {trigger: data, trigger_topic: /controller, bcet: 980us, typical: 1.2ms, wcet: 1.2ms, executor: camera.thread}
  voxel_filter: {trigger: data, trigger_topic: /fusion, bcet: 2.7ms, typical: 3.4ms, wcet: 3.4ms, executor: camera.thread}

edges:
  - {from: ground_filter, to: cluster, topic: /ground_filter, typical_latency: 2.7ms, latency: 2.7ms, max_age: 200ms}
  - {from: planner, to: controller, topic: /planner, typical_latency: 190us, latency: 200us, max_age: 79ms}
  - {from: light_selector, to: dashboard, topic: /light_selector, typical_latency: 2.1ms, latency: 2.1ms, max_age: 170ms}
  - {from: vehicle_interface, to: drive_by_wire, topic: /vehicle_interface, typical_latency: 220us, latency: 230us, max_age: 220ms}
  - {from: front_lidar, to: front_transform, topic: /front_lidar, typical_latency: 3ms, latency: 3ms, max_age: 110ms}
  - {from: rear_transform, to: fusion, topic: /rear_transform, typical_latency: 82us, latency: 92us, max_age: 88ms}
  - {from: front_transform, to: fusion, topic: /front_transform, typical_latency: 2.9ms, latency: 2.9ms, max_age: 240ms}
  - {from: route, to: global_planner, topic: /route, typical_latency: 2.6ms, latency: 2.6ms, max_age: 110ms}
  - {from: gnss, to: gnss_filter, topic: /gnss, typical_latency: 2.1ms, latency: 2.1ms, max_age: 110ms}
  - {from: fusion, to: ground_filter, topic: /fusion, typical_latency: 2.6ms, latency: 2.6ms, max_age: 140ms}
  - {from: global_planner, to: lane_planner, topic: /global_planner, typical_latency: 99us, latency: 110us, max_age: 190ms}
  - {from: light_detector, to: light_classifier, topic: /light_detector, typical_latency: 300us, latency: 310us, max_age: 200ms}
  - {from: camera, to: light_detector, topic: /camera, typical_latency: 2.2ms, latency: 2.3ms, max_age: 130ms}
  - {from: light_tracker, to: light_selector, topic: /light_tracker, typical_latency: 1.8ms, latency: 1.8ms, max_age: 86ms}
  - {from: light_classifier, to: light_tracker, topic: /light_classifier, typical_latency: 260us, latency: 260us, max_age: 270ms}
  - {from: voxel_filter, to: localiser, topic: /voxel_filter, typical_latency: 170us, latency: 180us, max_age: 190ms}
  - {from: map_loader, to: localiser, topic: /map_loader, typical_latency: 190us, latency: 190us, max_age: 470ms}
  - {from: gnss_filter, to: localiser, topic: /gnss_filter, typical_latency: 160us, latency: 160us, max_age: 320ms}
  - {from: map_server, to: map_loader, topic: /map_server, typical_latency: 94us, latency: 110us, max_age: 110ms}
  - {from: tracker, to: planner, topic: /tracker, typical_latency: 2.5ms, latency: 2.5ms, max_age: 380ms}
  - {from: lane_planner, to: planner, topic: /lane_planner, typical_latency: 190us, latency: 190us, max_age: 410ms}
  - {from: rear_lidar, to: rear_transform, topic: /rear_lidar, typical_latency: 110us, latency: 120us, max_age: 55ms}
  - {from: localiser, to: tracker, topic: /localiser, typical_latency: 75us, latency: 85us, max_age: 250ms}
  - {from: cluster, to: tracker, topic: /cluster, typical_latency: 2.8ms, latency: 2.8ms, max_age: 420ms}
  - {from: controller, to: vehicle_interface, topic: /controller, typical_latency: 210us, latency: 220us, max_age: 140ms}
  - {from: planner, to: vehicle_interface, topic: /planner, typical_latency: 320us, latency: 320us, max_age: 250ms}
  - {from: fusion, to: voxel_filter, topic: /fusion, typical_latency: 200us, latency: 210us, max_age: 140ms}

chains:
  - {name: "rear_lidar to drive_by_wire", path: [rear_lidar, rear_transform, fusion, ground_filter, cluster, tracker, planner, controller, vehicle_interface, drive_by_wire], max_age: 880ms}
  - {name: "front_lidar to drive_by_wire", path: [front_lidar, front_transform, fusion, ground_filter, cluster, tracker, planner, controller, vehicle_interface, drive_by_wire], max_age: 1.1s}
  - {name: "camera to dashboard", path: [camera, light_detector, light_classifier, light_tracker, light_selector, dashboard], max_age: 410ms}
