<?xml version="1.0"?>
<package format="3">
  <name>freshness_os</name>
  <version>0.1.0</version>
  <description>What Freshness needs from Linux: clocks, priorities, CPUs, locks and a socket.</description>
  <maintainer email="maintainers@freshness.invalid">The Freshness developers</maintainer>
  <license>Apache-2.0</license>

  <buildtool_depend>ament_cmake</buildtool_depend>

  <export>
    <build_type>ament_cmake</build_type>
  </export>
</package>
