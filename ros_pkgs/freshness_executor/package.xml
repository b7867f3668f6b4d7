<?xml version="1.0"?>
<package format="3">
  <name>freshness_executor</name>
  <version>0.1.0</version>
  <description>Gates the callbacks of a Rust node that is written with r2r.</description>
  <maintainer email="maintainers@freshness.invalid">The Freshness developers</maintainer>
  <license>Apache-2.0</license>

  <buildtool_depend>ament_cmake</buildtool_depend>
  <depend>freshness_gate</depend>
  <depend>freshness_msgs</depend>
  <depend>freshness_os</depend>
  <depend>freshness_ros</depend>

  <export>
    <build_type>ament_cmake</build_type>
  </export>
</package>
