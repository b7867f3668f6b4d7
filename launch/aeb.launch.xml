<launch>
  <arg name="gating" default="true" description="With false, the timers run free, and are only measured."/>
  <arg name="use_sim_time" default="false"/>
  <set_parameter name="use_sim_time" value="$(var use_sim_time)"/>

  <node pkg="freshness_coordinator" exec="freshness_coordinator" name="freshness_coordinator" output="screen">
    <param name="system" value="$(dirname)/../config/aeb.yaml" type="str"/>
    <param name="launch" value="$(filename)" type="str"/>
    <param name="gating" value="$(var gating)"/>
  </node>
  <node pkg="freshness_monitor" exec="freshness_monitor" name="freshness_monitor" output="screen"/>

  <node pkg="freshness_aeb" exec="imu" name="imu" output="screen"/>
  <node pkg="freshness_aeb" exec="vision" name="vision" output="screen"/>
  <node pkg="freshness_aeb" exec="brake" name="brake" output="screen"/>
</launch>
