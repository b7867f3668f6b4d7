<?xml version="1.0"?>
<package format="3">
  <name>freshness_ros</name>
  <version>0.1.0</version>
  <description>What the Freshness nodes need from ROS 2 beyond r2r. Building it compiles the cargo workspace.</description>
  <maintainer email="maintainers@freshness.invalid">The Freshness developers</maintainer>
  <license>Apache-2.0</license>

  <buildtool_depend>ament_cmake</buildtool_depend>
  <buildtool_depend>cargo</buildtool_depend>
  <build_depend>libclang-dev</build_depend>
  <depend>action_msgs</depend>
  <depend>diagnostic_msgs</depend>
  <depend>freshness_gate</depend>
  <depend>freshness_msgs</depend>
  <depend>freshness_os</depend>
  <depend>geometry_msgs</depend>
  <depend>rcl</depend>
  <depend>rcl_action</depend>
  <depend>rcl_interfaces</depend>
  <depend>rcl_yaml_param_parser</depend>
  <depend>rmw_implementation</depend>
  <depend>rosgraph_msgs</depend>
  <depend>rosidl_typesupport_introspection_c</depend>
  <depend>sensor_msgs</depend>
  <depend>std_msgs</depend>
  <depend>std_srvs</depend>

  <export>
    <build_type>ament_cmake</build_type>
  </export>
</package>
