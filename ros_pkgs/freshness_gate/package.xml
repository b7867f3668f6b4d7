<?xml version="1.0"?>
<package format="3">
  <name>freshness_gate</name>
  <version>0.1.0</version>
  <description>Decides when a callback runs. The preload library and the Rust executor share it.</description>
  <maintainer email="maintainers@freshness.invalid">The Freshness developers</maintainer>
  <license>Apache-2.0</license>

  <buildtool_depend>ament_cmake</buildtool_depend>

  <export>
    <build_type>ament_cmake</build_type>
  </export>
</package>
