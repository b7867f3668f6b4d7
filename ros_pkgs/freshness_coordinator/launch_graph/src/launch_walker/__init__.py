"""Evaluates a launch description with ROS 2's own `launch`, but starts nothing."""
