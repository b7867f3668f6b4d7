<?xml version="1.0"?>
<package format="3">
  <name>freshness_aeb</name>
  <version>0.1.0</version>
  <description>The emergency-braking example: an IMU, vision and a brake, with a demo and Gazebo scenarios.</description>
  <maintainer email="maintainers@freshness.invalid">The Freshness developers</maintainer>
  <license>Apache-2.0</license>

  <buildtool_depend>ament_cmake</buildtool_depend>
  <buildtool_depend>ament_cmake_python</buildtool_depend>
  <buildtool_depend>cargo</buildtool_depend>
  <depend>freshness_executor</depend>
  <depend>freshness_msgs</depend>
  <depend>freshness_os</depend>
  <depend>freshness_ros</depend>
  <depend>geometry_msgs</depend>
  <depend>rosgraph_msgs</depend>
  <depend>sensor_msgs</depend>
  <depend>std_msgs</depend>
  <depend>std_srvs</depend>
  <exec_depend>freshness_testing</exec_depend>
  <exec_depend>python3-yaml</exec_depend>
  <!-- Only the scenarios need Gazebo and matplotlib, and `./dev` installs both. They are left out
       here, or rosdep would install them for every user of Freshness. -->

  <export>
    <build_type>ament_cmake</build_type>
  </export>
</package>
