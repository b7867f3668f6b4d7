"""Emergency braking in Gazebo Harmonic. docs/how-to/gazebo.md describes the loop."""
