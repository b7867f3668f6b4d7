"""One drive: a scenario at one speed, under one way of releasing jobs."""

import csv
import random
from pathlib import Path
from typing import Any

from freshness_msgs.msg import Ages, Violation

from freshness_testing.clock import MS, nanoseconds
from freshness_testing.process import Process
from freshness_testing.simulation import WARM_UP

from ..robot import AebRobot
from .outcome import OUTPUTS, Outcome, Row, TimedAge
from .scenario import KMH, TIME_TO_COLLISION, Scenario
from .server import start_server
from .system import System
from .world import world


class Recording:
    """What the monitor and the gates publish about a drive, less its warm-up."""

    def __init__(self, robot: AebRobot, system: System) -> None:
        self.robot, self.system = robot, system
        self._ages = robot.listen(Ages, "/freshness/ages")
        self._violations = robot.listen(Violation, "/freshness/violations")
        robot.batches()

    def is_ready(self) -> bool:
        """Whether every task is gated, and all that is published about it will be received."""
        measured = {edge.edge for message in self._ages for edge in message.edges}
        jobs_by_task = [self.robot.jobs(task) for task in self.system.periods]
        return (
            measured == set(self.system.bounds)
            and self.robot.node.count_publishers("/freshness/violations") > 0
            and all(jobs and jobs[-1].gated for jobs in jobs_by_task)
        )

    def ages(self, name: str) -> list[TimedAge]:
        edges = [edge for message in self._ages for edge in message.edges if edge.edge == name]
        return [
            (finish, age)
            for edge in edges
            for finish, age in zip(edge.finish_ns, edge.age_ns, strict=True)
            if finish < WARM_UP
        ]

    def violations(self) -> list[Violation]:
        return [event for event in self._violations if nanoseconds(event.stamp) < WARM_UP]

    def releases(self, task: str) -> list[int]:
        return [job.release_ns for job in self.robot.jobs(task) if job.release_ns < WARM_UP]

    def wait_until_complete(self, last_command: float) -> None:
        bounds = self.system.bounds

        def has_last_age(edge: str) -> bool:
            return any(finish >= last_command for finish, _ in self.ages(edge))

        def has_every_violation() -> bool:
            stale = sum(age > bound for edge, bound in bounds.items() for _, age in self.ages(edge))
            return len(self.violations()) == stale

        to_brake = [edge for edge in bounds if edge.endswith("brake")]
        self.robot.wait(lambda: all(map(has_last_age, to_brake)), "the last ages")
        # Ages and violations come on different topics, so either may be ahead.
        self.robot.wait(has_every_violation, "a violation for each stale job")


def start_nodes(robot: AebRobot, scenario: Scenario, system: System, lock_step: bool) -> None:
    for name, period in system.periods.items():
        parameters: dict[str, Any] = {
            "period": f"{period // MS}ms",
            "execution_time": f"{system.wcets[name] // MS}ms",
            "use_sim_time": True,
            "freshness.lock_step": lock_step,
            **scenario.faults.get(name, {}),
        }
        if name in OUTPUTS:
            robot.aeb(name, time_to_collision=f"{TIME_TO_COLLISION}s", **parameters)
        else:
            inputs = " ".join(topic for _, to, topic, _, _ in system.edges if to == name)
            robot.run("freshness_aeb", "stage", name, inputs=inputs, **parameters)


def start_world(
    robot: AebRobot,
    scenario: Scenario,
    speed_kmh: float,
    chance: random.Random,
    seed: int,
    **bridge_parameters: object,
) -> tuple[Process, Process, Path]:
    """Gives the bridge, Gazebo's server, and the file in which the bridge records the drive."""
    speed = speed_kmh * KMH
    # Where in a period the threshold falls is chance, as it is on a road.
    gap = scenario.gap(speed) + (speed - scenario.target.speed) * chance.uniform(0, 0.02)
    socket, log = robot.folder / "socket", robot.folder / "drive.csv"
    bridge_parameters |= {"socket": socket, "log": log, "longest": f"{scenario.seconds}s"}
    bridge = robot.aeb("gazebo_bridge", **bridge_parameters, **scenario.faults.get("bridge", {}))
    robot.wait(socket.exists, "the bridge")
    server = start_server(robot, world(socket, speed, gap, scenario.target), seed)
    return bridge, server, log


def drive_to_the_end(robot: AebRobot, bridge: Process, recording: Recording) -> None:
    def is_ready() -> bool:
        if bridge.has_ended():
            raise RuntimeError(f"the bridge has ended:\n{robot.logs()}")
        return recording.is_ready()

    robot.wait(is_ready, "every node to follow the schedule")
    robot.call("/gazebo_bridge/start")
    robot.wait(bridge.has_ended, "the end of the drive", timeout=300)
    if bridge.returncode != 0:
        raise RuntimeError(f"the drive has failed:\n{robot.logs()}")


def read_rows(log: Path) -> list[Row]:
    with log.open() as lines:
        return [{key: float(text) for key, text in row.items()} for row in csv.DictReader(lines)]


def drive(
    scenario: Scenario,
    speed_kmh: float,
    schedule: str = "ours",
    seed: int = 0,
    lock_step: bool = True,
) -> Outcome:
    system, chance = System(scenario.system_path), random.Random(seed)
    with AebRobot() as robot:
        recording = Recording(robot, system)
        awaited = " ".join(f"/{name}" for name in system.periods) if lock_step else ""
        bridge, _, log = start_world(
            robot, scenario, speed_kmh, chance, seed, lock_step_with=awaited
        )
        if schedule == "ours":
            robot.coordinator(scenario.system_path, use_sim_time=True)
        else:
            robot.schedule_publisher().publish(system.baseline(schedule, chance))
        robot.monitor(use_sim_time=True)
        start_nodes(robot, scenario, system, lock_step)

        drive_to_the_end(robot, bridge, recording)

        rows = read_rows(log)
        last_command = max(row["ms"] for row in rows if row["command_sent"]) * MS
        # Out of lock-step, the nodes' clocks lag behind the simulator's.
        lag = 0 if lock_step else 100 * MS
        recording.wait_until_complete(last_command - lag)
        return Outcome(
            system,
            rows,
            {edge: recording.ages(edge) for edge in system.bounds},
            recording.violations(),
            {task: recording.releases(task) for task in system.periods},
        )
