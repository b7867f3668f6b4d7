"""Stages that time their own jobs, so that a figure does not rest on the monitor."""

import time
from collections.abc import Sequence
from typing import Any, NamedTuple

from freshness_testing.clock import sleep_to_random_phase
from freshness_testing.process import Process
from freshness_testing.robot import Robot

# Each stage's parameters, by its name.
Graph = dict[str, dict[str, Any]]

AEB_GRAPH: Graph = {
    "imu": {"execution_time": "2ms", "output": "/imu/data"},
    "vision": {"execution_time": "10ms", "output": "/obstacle"},
    "brake": {"execution_time": "1ms", "inputs": "/imu/data /obstacle"},
}


class Job(NamedTuple):
    """One line of a stage's log."""

    number: int
    # The number of the producer's job whose sample it read.
    read: int
    start: int
    finish: int


# Each stage's jobs, by its name.
Logs = dict[str, list[Job]]


class Stages:
    def __init__(self, robot: Robot) -> None:
        self.robot = robot
        self.processes: dict[str, Process] = {}

    def start(self, kind: str, name: str, **parameters: Any) -> None:
        sleep_to_random_phase()
        self.processes[name] = self.robot.stage(
            kind, name, log=self.robot.folder / name, **parameters
        )

    def wait_until_running(self, seconds: float = 1) -> None:
        self.robot.wait(lambda: set(self.processes) <= set(self.robot.node.get_node_names()))
        time.sleep(seconds)

    def stop(self) -> Logs:
        logs = {}
        for name, process in self.processes.items():
            process.stop()
            lines = (self.robot.folder / name).read_text().splitlines()
            logs[name] = [Job(*map(int, line.split())) for line in lines]
        return logs


def self_timed_ages(logs: Logs, path: Sequence[str], during: range) -> dict[int, int]:
    """For each job of the path's last stage, its finish and how long before that the first
    stage's job had finished."""
    numbered = {name: {job.number: job for job in logs[name]} for name in path}
    ages = {}
    for last in (job for job in logs[path[-1]] if job.start in during):
        job = last
        for name in reversed(path[:-1]):
            job = numbered[name][job.read]
        ages[last.finish] = last.finish - job.finish
    return ages
