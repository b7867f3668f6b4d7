"""Emergency braking in Gazebo Classic. docs/how-to/gazebo.md describes the loop."""
