<?xml version="1.0"?>
<package format="3">
  <name>freshness_testing</name>
  <version>0.1.0</version>
  <description>Starts real ROS 2 processes and watches them, for tests, demos and benchmarks.</description>
  <maintainer email="maintainers@freshness.invalid">The Freshness developers</maintainer>
  <license>Apache-2.0</license>

  <buildtool_depend>ament_cmake</buildtool_depend>
  <buildtool_depend>ament_cmake_python</buildtool_depend>
  <exec_depend>builtin_interfaces</exec_depend>
  <exec_depend>diagnostic_msgs</exec_depend>
  <exec_depend>freshness_coordinator</exec_depend>
  <exec_depend>freshness_monitor</exec_depend>
  <exec_depend>freshness_msgs</exec_depend>
  <exec_depend>freshness_preload</exec_depend>
  <exec_depend>rcl</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>rcutils</exec_depend>
  <exec_depend>rosgraph_msgs</exec_depend>
  <exec_depend>sensor_msgs</exec_depend>
  <exec_depend>std_msgs</exec_depend>
  <exec_depend>std_srvs</exec_depend>
  <exec_depend>tracetools</exec_depend>
  <!-- Some helpers run the `freshness` command. Naming its package here would close a circle,
       as that depends on freshness_aeb, which depends on this. -->

  <export>
    <build_type>ament_cmake</build_type>
  </export>
</package>
