<?xml version="1.0"?>
<package format="3">
  <name>freshness</name>
  <version>0.1.0</version>
  <description>Releases each node just in time: the command, the launch files and the example's configuration.</description>
  <maintainer email="maintainers@freshness.invalid">The Freshness developers</maintainer>
  <license>Apache-2.0</license>

  <buildtool_depend>ament_cmake</buildtool_depend>
  <buildtool_depend>ament_cmake_python</buildtool_depend>
  <buildtool_depend>cargo</buildtool_depend>
  <build_depend>freshness_gate</build_depend>
  <build_depend>freshness_msgs</build_depend>
  <build_depend>freshness_os</build_depend>
  <build_depend>freshness_ros</build_depend>
  <exec_depend>ament_index_python</exec_depend>
  <exec_depend>freshness_aeb</exec_depend>
  <exec_depend>freshness_coordinator</exec_depend>
  <exec_depend>freshness_monitor</exec_depend>
  <exec_depend>freshness_preload</exec_depend>
  <!-- For the tutorial's rover. -->
  <exec_depend>freshness_testing</exec_depend>
  <exec_depend>launch_ros</exec_depend>
  <exec_depend>launch_xml</exec_depend>
  <exec_depend>ros2launch</exec_depend>

  <export>
    <build_type>ament_cmake</build_type>
  </export>
</package>
