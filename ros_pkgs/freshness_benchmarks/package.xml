<?xml version="1.0"?>
<package format="3">
  <name>freshness_benchmarks</name>
  <version>0.1.0</version>
  <description>The benchmarks of Freshness, each measured beside its peer.</description>
  <maintainer email="maintainers@freshness.invalid">The Freshness developers</maintainer>
  <license>Apache-2.0</license>

  <buildtool_depend>ament_cmake</buildtool_depend>
  <buildtool_depend>ament_cmake_python</buildtool_depend>
  <exec_depend>freshness</exec_depend>
  <exec_depend>freshness_aeb</exec_depend>
  <exec_depend>freshness_msgs</exec_depend>
  <exec_depend>freshness_rqt</exec_depend>
  <exec_depend>freshness_testing</exec_depend>
  <exec_depend>python3-qt5-bindings</exec_depend>
  <exec_depend>python3-yaml</exec_depend>
  <!-- `./dev bench` installs the peers: OR-Tools, cyclictest and GNU time. They are left out here,
       or rosdep would install them for everyone who has this repository in a workspace. -->

  <export>
    <build_type>ament_cmake</build_type>
  </export>
</package>
