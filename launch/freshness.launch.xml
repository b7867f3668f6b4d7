<launch>
  <arg name="system" default="" description="The system file. Without one, nodes are only measured, for `freshness learn`."/>
  <arg name="launch" default="" description="Your own launch file. Its nodes are gated with no change to them."/>
  <arg name="launch_arguments" default="" description="The name:=value words that your launch file needs, for the coordinator to read it."/>
  <arg name="gating" default="true" description="With false, every edge is measured and nothing is delayed."/>
  <arg name="placement" default="true" description="Keep jobs that run at the same time on different CPUs."/>

  <group if="$(not-equals '$(var system)' '')">
    <node pkg="freshness_coordinator" exec="freshness_coordinator" name="freshness_coordinator" output="screen">
      <param name="system" value="$(var system)" type="str"/>
      <param name="launch" value="$(var launch)" type="str"/>
      <param name="launch_arguments" value="$(var launch_arguments)" type="str"/>
      <param name="gating" value="$(var gating)"/>
      <param name="placement" value="$(var placement)"/>
      <param name="use_sim_time" value="$(var use_sim_time false)"/>
    </node>
    <node pkg="freshness_monitor" exec="freshness_monitor" name="freshness_monitor" output="screen">
      <param name="system" value="$(var system)" type="str"/>
      <param name="use_sim_time" value="$(var use_sim_time false)"/>
    </node>
  </group>

  <!-- Not scoped: nodes that a timer or an event starts later must be preloaded too. -->
  <group if="$(not-equals '$(var launch)' '')" scoped="false">
    <node pkg="freshness_preload" exec="freshness_agent" output="screen" respawn="true" respawn_delay="1"/>
    <set_env name="LD_PRELOAD" value="libfreshness_preload.so $(env LD_PRELOAD '')"/>
    <include file="$(var launch)"/>
  </group>
</launch>
