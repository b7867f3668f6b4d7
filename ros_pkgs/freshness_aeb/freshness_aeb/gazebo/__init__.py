"""Emergency braking in Gazebo Classic. docs/gazebo.md describes the loop."""
