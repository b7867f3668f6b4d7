"""`robots NAME LENGTH_MS REPORT`: builds a robot when its input closes, and runs it.

The report has the start of each timer's jobs, and all that the robot has noted.
"""

import json
import os
import select
import sys
from pathlib import Path

import rclpy
from rclpy.signals import SignalHandlerOptions

from . import ROBOTS
from .world import World


def main(name, length, report):
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    # With a node, a gated process reports which schedule it has.
    first = rclpy.create_node("first", enable_rosout=False)
    while not select.select([sys.stdin], [], [], 0)[0]:
        rclpy.spin_once(first, timeout_sec=0.02)
    world = World()
    ROBOTS[name](world)
    while world.ms < int(length):
        world.tick()
    Path(report).write_text(json.dumps({"jobs": world.jobs, "notes": world.notes}))
    # Its nodes are in the middle of their turns.
    os._exit(0)


main(*sys.argv[1:4])
