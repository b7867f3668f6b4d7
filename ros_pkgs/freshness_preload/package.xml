<?xml version="1.0"?>
<package format="3">
  <name>freshness_preload</name>
  <version>0.1.0</version>
  <description>Gates unmodified nodes: the preloaded library, and the agent that connects it to ROS.</description>
  <maintainer email="maintainers@freshness.invalid">The Freshness developers</maintainer>
  <license>Apache-2.0</license>

  <buildtool_depend>ament_cmake</buildtool_depend>
  <buildtool_depend>cargo</buildtool_depend>
  <depend>freshness_gate</depend>
  <depend>freshness_msgs</depend>
  <depend>freshness_os</depend>
  <depend>freshness_ros</depend>

  <export>
    <build_type>ament_cmake</build_type>
  </export>
</package>
