"""Starts the server of the Gazebo that `./dev` has chosen."""

import os
import shlex
from pathlib import Path

from freshness_testing.process import Process
from freshness_testing.robot import Robot


def installation() -> dict[str, str]:
    """The variables with which `gz` is that Gazebo, and finds our plugin."""
    if "GAZEBO_PLUGIN" not in os.environ:
        raise RuntimeError("Gazebo is not installed: run the scenarios with `./dev test gazebo`")
    variables = {"GZ_SIM_SYSTEM_PLUGIN_PATH": os.environ["GAZEBO_PLUGIN"]}
    if root := os.environ.get("GAZEBO_ROOT"):
        # Our own copy must not pick up parts of ROS, or of another Gazebo.
        variables["PATH"] = f"{Path(root, 'bin')}:{os.defpath}"
        variables["GZ_CONFIG_PATH"] = str(Path(root, "share/gz"))
        variables["LD_LIBRARY_PATH"] = ""
    return variables


def command_for(world: Path) -> str:
    """For a user's shell."""
    settings = [f"{name}={value}" for name, value in installation().items()]
    return shlex.join(["env", *settings, "gz", "sim", str(world.absolute())])


def gazebo_environment(robot: Robot) -> dict[str, str]:
    """With this, a `gz` command talks only to this robot's Gazebo, and only on this host."""
    apart = {"HOME": str(robot.folder), "GZ_IP": "127.0.0.1", "GZ_PARTITION": robot.folder.name}
    return installation() | apart


def start_server(robot: Robot, sdf: str) -> Process:
    environment, path = gazebo_environment(robot), robot.file(sdf, "road.sdf")
    return robot.start("gz", "sim", "--force-version", 8, "-s", "-r", path, environment=environment)
