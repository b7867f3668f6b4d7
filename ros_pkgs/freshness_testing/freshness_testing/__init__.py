"""Starts real ROS 2 processes and watches them, for tests, demos and benchmarks.

Nothing is imported here, so that the plain nodes in `nodes` load no more than a user's would.
"""
