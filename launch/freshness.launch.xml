<!-- It uses only what Humble's `launch` has. -->
<launch>
  <!-- These are only for the list of arguments. Carried out, they would set their defaults. -->
  <arg if="false" name="freshness_system" default="" description="The system file. Without one, nodes are only measured. Also spelt `system`."/>
  <arg if="false" name="freshness_auto" default="false" description="With true and no system file, the robot's chains are found and gated as it runs."/>
  <arg if="false" name="freshness_adapt" default="true" description="With false, the first schedule is kept, however the robot changes."/>
  <arg if="false" name="freshness_launch" default="" description="Your own launch file. Its nodes are gated with no change to them, and it gets every argument. Also spelt `launch`."/>
  <arg if="false" name="freshness_package" default="" description="The package that has your launch file."/>
  <arg if="false" name="freshness_namespace" default="" description="The robot's namespace, where several robots share a ROS domain."/>
  <arg if="false" name="freshness_gating" default="true" description="With false, every edge is measured and nothing is delayed. Also spelt `gating`."/>
  <arg if="false" name="freshness_placement" default="true" description="Keep jobs that run at the same time on different CPUs. Also spelt `placement`."/>
  <arg if="false" name="freshness_best_effort" default="true" description="With false, nothing is gated unless a schedule meets every bound."/>

  <!-- Humble cannot compare texts but by running them as Python. `$(var freshness.is_empty:TEXT false)` can. -->
  <let name="freshness.is_empty:" value="true"/>
  <let name="freshness.folder" value="$(dirname)"/>
  <set_env name="FRESHNESS_NAMESPACE" value="$(var freshness_namespace $(env FRESHNESS_NAMESPACE ''))"/>

  <!-- Your file may include this one too, so what names it is emptied. Or it would start without end. -->
  <let name="freshness.file" value="$(var freshness_launch '')"/>
  <let name="freshness.package" value="$(var freshness_package '')"/>
  <let name="freshness_launch" value=""/>
  <let name="freshness_package" value=""/>
  <let name="freshness.has_short_names" value="$(var freshness.is_empty:$(var freshness.file) false)"/>
  <group if="$(var freshness.has_short_names)" scoped="false">
    <let name="freshness.file" value="$(var launch '')"/>
    <let unless="$(var freshness.is_empty:$(var freshness.file) false)" name="launch" value=""/>
  </group>
  <let name="freshness.has_file" value="$(not $(var freshness.is_empty:$(var freshness.file) false))"/>

  <!-- `launch` needs help to wrap a file. `freshness graph` does not, and runs without `launch`. -->
  <let name="freshness.runs_in_launch" value='$(eval "&apos;launch&apos; in __import__(&apos;sys&apos;).modules")'/>
  <let name="freshness.needs_help" value="$(and $(var freshness.has_file) $(var freshness.runs_in_launch))"/>

  <let name="freshness.include" value="$(var freshness.folder)/own_launch.py"/>
  <group unless="$(var freshness.needs_help)" scoped="false">
    <let unless="$(var freshness.is_empty:$(var freshness.package) false)" name="freshness.file" value="$(find-pkg-share $(var freshness.package))/launch/$(var freshness.file)"/>
    <include file="$(var freshness.folder)/our_nodes.launch.xml"/>
    <!-- Not scoped: nodes that a timer or an event starts later must be preloaded too. -->
    <group if="$(var freshness.has_file)" scoped="false">
      <set_env name="FRESHNESS_PRELOAD" value="true"/>
      <set_env name="LD_PRELOAD" value="libfreshness_preload.so $(env LD_PRELOAD '')"/>
      <!-- AddressSanitizer otherwise ends a program whose first library is not its own. -->
      <set_env name="ASAN_OPTIONS" value="verify_asan_link_order=0:$(env ASAN_OPTIONS '')"/>
      <let name="freshness.include" value="$(var freshness.file)"/>
    </group>
  </group>
  <include if="$(var freshness.has_file)" file="$(var freshness.include)"/>
</launch>
