"""Real ROS 2 processes for tests and benchmarks, watched by an rclpy client."""

from .robot import EXACT, MS, NODES, ROOT, Robot, executable, freshness, schedule_message
from .simulation import Simulation

__all__ = [
    "EXACT",
    "MS",
    "NODES",
    "ROOT",
    "Robot",
    "Simulation",
    "executable",
    "freshness",
    "schedule_message",
]
