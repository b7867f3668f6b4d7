"""Starts the emergency-braking chain on the real clock, and collects the monitor's ages."""

from collections import defaultdict
from typing import Any

from freshness_msgs.msg import Ages

from freshness_testing.clock import MS, sleep_through, sleep_to_random_phase

from .paths import AEB
from .robot import AebRobot

BOUNDS = {"imu -> brake": 5 * MS, "vision -> brake": 20 * MS}


def start_chain(robot: AebRobot, system: str, **coordinator_parameters: Any) -> None:
    """Returns once every edge is being measured."""
    robot.coordinator(robot.file(system), **coordinator_parameters)
    robot.monitor()
    for name in ("imu", "vision", "brake"):
        sleep_to_random_phase()
        robot.aeb(name)
    robot.status(lambda status: status.edges and all(edge.jobs > 5 for edge in status.edges))


def measure_ages(
    seconds: float, system: str | None = None, **coordinator_parameters: Any
) -> dict[str, list[int]]:
    """Each edge's ages, from one start of the chain."""
    with AebRobot() as robot:
        messages = robot.listen(Ages, "/freshness/ages")
        start_chain(robot, system or AEB.read_text(), **coordinator_parameters)
        during = sleep_through(seconds)

        def has_every_age() -> bool:
            if not messages:
                return False
            return all(edge.finish_ns[-1] > during.stop for edge in messages[-1].edges)

        robot.wait(has_every_age)
    ages: dict[str, list[int]] = defaultdict(list)
    for edge in (edge for message in messages for edge in message.edges):
        ages[edge.edge] += [
            age for end, age in zip(edge.finish_ns, edge.age_ns, strict=True) if end in during
        ]
    return ages
