"""Starts the server of the Gazebo that `./dev` has chosen."""

import os
from pathlib import Path

from freshness_testing.process import Process
from freshness_testing.robot import Robot


def gazebo_environment(robot: Robot) -> dict[str, str]:
    """For any `gz` command. It then talks only to this robot's Gazebo, and only on this host."""
    if "GAZEBO_PLUGIN" not in os.environ:
        raise RuntimeError("Gazebo is not installed: run the scenarios with `./dev test gazebo`")
    variables = {
        "HOME": str(robot.folder),
        "GZ_IP": "127.0.0.1",
        "GZ_PARTITION": robot.folder.name,
        "GZ_SIM_SYSTEM_PLUGIN_PATH": os.environ["GAZEBO_PLUGIN"],
    }
    if root := os.environ.get("GAZEBO_ROOT"):
        # Our own copy must not pick up parts of ROS, or of another Gazebo.
        variables["PATH"] = f"{Path(root, 'bin')}:{os.environ['PATH']}"
        variables["GZ_CONFIG_PATH"] = str(Path(root, "share/gz"))
        variables["LD_LIBRARY_PATH"] = ""
    return variables


def start_server(robot: Robot, sdf: str) -> Process:
    environment, path = gazebo_environment(robot), robot.file(sdf, "road.sdf")
    return robot.start("gz", "sim", "--force-version", 8, "-s", "-r", path, environment=environment)
