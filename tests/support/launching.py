"""Runs launch files: by `ros2 launch` where that is installed, and otherwise by its stand-in."""

import importlib.util
import sys

import pytest

from . import ROOT

OURS = ROOT / "launch/freshness.launch.xml"
ROBOT = ROOT / "tests/fixtures/robot.launch.xml"
LAUNCHER = [sys.executable, ROOT / ".dev/launcher.py"]

needs_ros2_launch = pytest.mark.skipif(
    not importlib.util.find_spec("ros2launch"), reason="`ros2 launch` is not installed"
)


def launch(robot, *arguments, **options):
    return robot.start(*LAUNCHER, OURS, *arguments, **options)
