<launch>
  <arg name="system" default="" description="The system file. Without one, nodes are only measured, for `freshness learn`."/>
  <arg name="launch" default="" description="Your own launch file. Its nodes are gated with no change to them, and it gets every argument."/>
  <arg name="gating" default="true" description="With false, every edge is measured and nothing is delayed."/>
  <arg name="placement" default="true" description="Keep jobs that run at the same time on different CPUs."/>
  <arg name="freshness_best_effort" default="true" description="With false, nothing is gated unless a schedule meets every bound."/>

  <let name="freshness_launch" value="$(var launch)"/>
  <!-- To `equals`, a bare '' is not the empty text. -->
  <let name="freshness_has_system" value="$(not-equals x$(var system) x)"/>
  <let name="freshness_has_launch" value="$(not-equals x$(var launch) x)"/>
  <!-- `launch` needs help with the include. `freshness graph` does not, and runs without `launch`. -->
  <let name="freshness_helper" value="$(dirname)/own_launch.py"/>
  <let name="freshness_needs_help" value='$(eval "&apos;launch&apos; in sys.modules" sys)'/>
  <!-- Our own nodes keep this. -->
  <let name="freshness_other_preloads" value="$(env LD_PRELOAD '')"/>

  <!-- Not scoped: nodes that a timer or an event starts later must be preloaded too. -->
  <group if="$(var freshness_has_launch)" scoped="false">
    <set_env name="LD_PRELOAD" value="libfreshness_preload.so $(var freshness_other_preloads)"/>
    <!-- AddressSanitizer otherwise ends a program whose first library is not its own. -->
    <set_env name="ASAN_OPTIONS" value="verify_asan_link_order=0:$(env ASAN_OPTIONS '')"/>
    <!-- Your file may include this one too, and would then be started again without end. -->
    <let name="launch" value=""/>
  </group>

  <include if="$(and $(var freshness_has_launch) $(var freshness_needs_help))" file="$(var freshness_helper)">
    <arg name="freshness_step" value="load"/>
  </include>

  <group if="$(var freshness_has_system)">
    <node pkg="freshness_coordinator" exec="freshness_coordinator" name="freshness_coordinator" output="screen">
      <param name="system" value="$(var system)" type="str"/>
      <param name="launch" value="$(var freshness_launch)" type="str"/>
      <param name="launch_is_running" value="true"/>
      <param name="launch_arguments" value="$(var freshness_arguments '')" type="str"/>
      <param name="gating" value="$(var gating)"/>
      <param name="placement" value="$(var placement)"/>
      <param name="best_effort" value="$(var freshness_best_effort)"/>
      <param name="use_sim_time" value="$(var use_sim_time false)"/>
      <env name="LD_PRELOAD" value="$(var freshness_other_preloads)"/>
    </node>
    <node pkg="freshness_monitor" exec="freshness_monitor" name="freshness_monitor" output="screen">
      <param name="system" value="$(var system)" type="str"/>
      <param name="use_sim_time" value="$(var use_sim_time false)"/>
      <env name="LD_PRELOAD" value="$(var freshness_other_preloads)"/>
    </node>
  </group>

  <group if="$(var freshness_has_launch)" scoped="false">
    <node pkg="freshness_preload" exec="freshness_agent" output="screen" respawn="true" respawn_delay="1">
      <env name="LD_PRELOAD" value="$(var freshness_other_preloads)"/>
    </node>
    <include file="$(if $(var freshness_needs_help) $(var freshness_helper) $(var freshness_launch))">
      <arg name="freshness_step" value="run"/>
    </include>
  </group>
</launch>
