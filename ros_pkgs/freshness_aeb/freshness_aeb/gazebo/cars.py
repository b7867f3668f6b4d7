"""The two cars: the paper's three tasks, and a stack shaped like a real one."""

import math
from dataclasses import dataclass

from freshness_testing.clock import MS
from freshness_testing.device_clock import HOKUYO, DeviceClock

# In metres. Both have the same body, and the width is over the wheels.
LENGTH, WIDTH = 4.2, 1.8
# What is further from the middle of the lane is not in the way. The `detection` node agrees.
HALF_LANE = 1.75
# The controller's threshold, in seconds. It is the same in every run.
TIME_TO_COLLISION = 1.2


@dataclass(frozen=True)
class Lidar:
    rays: int
    # Between two rays, in radians.
    increment: float
    clock: DeviceClock


@dataclass(frozen=True)
class Car:
    name: str
    system: str
    lidar: Lidar
    # For each of its nodes, the bridge's name for what that publishes.
    outputs: dict[str, str]
    # The tasks from the scan to the brake.
    path: tuple[str, ...]
    # In seconds. It drives this long before anything happens, and that is not judged.
    lead_in: float
    # The longest period, in seconds. Where in one the hazard comes is chance, as it is on a road.
    period: float

    @property
    def judged_from_ns(self) -> int:
        return round(self.lead_in * 1000) * MS

    def program(self, task: str) -> str:
        """A task that the car does not know only takes its time."""
        if task not in self.outputs:
            return "stage"
        return task if self == PAPER else "stack"


PAPER = Car(
    name="paper",
    system="config/aeb.yaml",
    lidar=Lidar(rays=1, increment=0, clock=DeviceClock(period=0, jitter=0)),
    outputs={"imu": "imu", "vision": "obstacle", "brake": "command"},
    path=("vision", "brake"),
    lead_in=0,
    period=0.02,
)
STACK = Car(
    name="stack",
    system="config/aeb_stack.yaml",
    lidar=Lidar(rays=241, increment=math.radians(0.25), clock=HOKUYO),
    outputs={
        "lidar": "scan",
        "detection": "detection",
        "tracker": "track",
        "decision": "threat",
        "controller": "request",
        "brake_interface": "command",
    },
    path=("lidar", "detection", "tracker", "decision", "controller", "brake_interface"),
    # The gates follow the LiDAR after 16 frames.
    lead_in=2,
    period=0.1,
)
CARS = {car.name: car for car in (PAPER, STACK)}
