<!-- The tutorial's rover: five plain rclpy nodes that know nothing of Freshness. -->
<launch>
  <node pkg="freshness_testing" exec="rover" name="scanner" args="scanner"/>
  <node pkg="freshness_testing" exec="rover" name="costmap" args="costmap"/>
  <node pkg="freshness_testing" exec="rover" name="controller" args="controller"/>
  <node pkg="freshness_testing" exec="rover" name="smoother" args="smoother"/>
  <node pkg="freshness_testing" exec="rover" name="base" args="base"/>
</launch>
