<!-- Part of freshness.launch.xml: the coordinator, the monitor and the agent. -->
<launch>
  <group>
    <let name="freshness.system" value="$(var freshness_system $(var system ''))"/>
    <set_env name="FRESHNESS_PRELOAD" value="false"/>
    <group unless="$(var freshness.is_empty:$(env FRESHNESS_NAMESPACE) false)" scoped="false">
      <push-ros-namespace namespace="/"/>
      <push-ros-namespace namespace="$(env FRESHNESS_NAMESPACE)"/>
    </group>

    <group if="$(or $(var freshness_auto false) $(not $(var freshness.is_empty:$(var freshness.system) false)))">
      <node pkg="freshness_coordinator" exec="freshness_coordinator" name="freshness_coordinator" output="screen">
        <param name="system" value="$(var freshness.system)" type="str"/>
        <param name="auto" value="$(var freshness_auto false)"/>
        <param name="adapt" value="$(var freshness_adapt true)"/>
        <param name="launch" value="$(var freshness.file)" type="str"/>
        <param name="launch_is_running" value="true"/>
        <param name="launch_arguments" value="$(var freshness.arguments '')" type="str"/>
        <param name="gating" value="$(var freshness_gating $(var gating true))"/>
        <param name="placement" value="$(var freshness_placement $(var placement true))"/>
        <param name="best_effort" value="$(var freshness_best_effort true)"/>
        <param name="use_sim_time" value="$(var use_sim_time false)"/>
      </node>
      <node pkg="freshness_monitor" exec="freshness_monitor" name="freshness_monitor" output="screen">
        <param name="system" value="$(var freshness.system)" type="str"/>
        <param name="use_sim_time" value="$(var use_sim_time false)"/>
      </node>
    </group>

    <node if="$(var freshness.has_file)" pkg="freshness_preload" exec="freshness_agent" output="screen" respawn="true" respawn_delay="1"/>
  </group>
</launch>
