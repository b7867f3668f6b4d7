"""A plain driving stack of 25 nodes on one single-threaded executor, and two LiDARs' drivers.

Its shape is like that of the ROS 2 Real-Time Working Group's Autoware reference system: two LiDARs,
joins, and a planner on a timer. The LiDARs share a hardware trigger. It knows nothing of gates.

`python -m freshness_testing.nodes.car stack|lidars SEED REPORT` runs one of its two processes. Each
message has, for each sensor, the start of the newest job of it that the message rests on. The
report has each node's jobs: their start, their finish, and those instants.
"""

import random
import sys
import time
from functools import partial
from typing import NamedTuple

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from std_msgs.msg import Int64MultiArray

from ..device_clock import DeviceClock
from .plain import block_until, compute, in_background, in_seconds, spin_and_report

LIDAR = DeviceClock(99_950_000, 200_000)


class Part(NamedTuple):
    """Each publishes a topic of its own name. Times are in milliseconds."""

    work: float
    # It runs when all of these have come.
    triggers: tuple[str, ...] = ()
    period: int = 0
    stored: tuple[str, ...] = ()


PARTS = {
    "front_lidar": Part(0.3),
    "rear_lidar": Part(0.3),
    "front_transform": Part(3, ("front_lidar",)),
    "rear_transform": Part(3, ("rear_lidar",)),
    "fusion": Part(3, ("front_transform", "rear_transform")),
    "ground_filter": Part(4, ("fusion",)),
    "cluster": Part(4, ("ground_filter",)),
    "voxel_filter": Part(3, ("fusion",)),
    "localiser": Part(4, ("voxel_filter",), stored=("map_loader", "gnss_filter")),
    "tracker": Part(3, ("cluster", "localiser")),
    "planner": Part(5, period=100, stored=("tracker", "lane_planner")),
    "controller": Part(3, ("planner",)),
    "vehicle_interface": Part(1, ("controller", "planner")),
    "drive_by_wire": Part(1, ("vehicle_interface",)),
    "map_server": Part(0.3, period=200),
    "map_loader": Part(1, ("map_server",)),
    "gnss": Part(0.3, period=100),
    "gnss_filter": Part(0.5, ("gnss",)),
    "route": Part(0.3, period=200),
    "global_planner": Part(1, ("route",)),
    "lane_planner": Part(1, ("global_planner",)),
    "camera": Part(0.3, period=50),
    "light_detector": Part(1, ("camera",)),
    "light_classifier": Part(0.5, ("light_detector",)),
    "light_tracker": Part(0.5, period=100, stored=("light_classifier",)),
    "light_selector": Part(0.3, ("light_tracker",)),
    "dashboard": Part(0.3, ("light_selector",)),
}
LIDARS = ["front_lidar", "rear_lidar"]
SENSORS = [name for name, part in PARTS.items() if not part.triggers and not part.stored]


class PartNode(Node):
    def __init__(self, name: str, seed: str) -> None:
        super().__init__(name, enable_rosout=False, start_parameter_services=False)
        self.part, self.chance = PARTS[name], random.Random(seed + name)
        self.sensor = SENSORS.index(name) if name in SENSORS else None
        self.jobs: list[tuple[int, int, list[int]]] = []
        self.newest: dict[str, list[int]] = {}
        self.awaited = set(self.part.triggers)
        self.output = self.create_publisher(Int64MultiArray, name, 1)
        for topic in self.part.triggers + self.part.stored:
            self.create_subscription(Int64MultiArray, topic, partial(self.hear, topic), 1)

    def hear(self, topic: str, message: Int64MultiArray) -> None:
        self.newest[topic] = list(message.data)
        self.awaited.discard(topic)
        if self.part.triggers and not self.awaited:
            self.awaited = set(self.part.triggers)
            self.job()

    def job(self) -> None:
        start = time.time_ns()
        own = [start * (sensor == self.sensor) for sensor in range(len(SENSORS))]
        sensed = [max(starts) for starts in zip(own, *self.newest.values(), strict=True)]
        compute(self.part.work * self.chance.uniform(0.9, 1.1))
        self.output.publish(Int64MultiArray(data=sensed))
        self.jobs.append((start, time.time_ns(), sensed))

    def drive(self, start: int) -> None:
        for frame in LIDAR.frames(start, self.chance.random()):
            block_until(frame)
            self.job()


def main(process: str, seed: str, path: str) -> None:
    rclpy.init()
    executor, chance = SingleThreadedExecutor(), random.Random(seed)
    names = [name for name in PARTS if (name in LIDARS) == (process == "lidars")]
    nodes = {name: PartNode(name, seed) for name in names}
    first_frame = time.time_ns() + chance.randrange(LIDAR.period)
    for name, node in nodes.items():
        executor.add_node(node)
        if name in LIDARS:
            in_background(partial(node.drive, first_frame))
        elif node.part.period:
            # As when components are loaded one by one, each timer has a phase of its own.
            time.sleep(chance.uniform(0, node.part.period / 1000))
            node.create_timer(in_seconds(node.part.period), node.job)
    spin_and_report(executor, {name: node.jobs for name, node in nodes.items()}, path)


if __name__ == "__main__":
    main(*sys.argv[1:4])
