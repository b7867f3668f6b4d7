"""A scenario's system file, and what `freshness synth` makes of it."""

import functools
import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from freshness_testing.clock import MS
from freshness_testing.programs import freshness

from .scenario import ScenarioError, read_yaml


@dataclass(frozen=True)
class Task:
    """Times are in nanoseconds, here and below."""

    # `timer`, `data` or `device`.
    trigger: str
    period: int
    bcet: int
    typical: int
    wcet: int


@dataclass(frozen=True)
class Edge:
    producer: str
    consumer: str
    topic: str
    latency: int
    bound: int
    # The verifier's, for our schedule.
    worst: int


@dataclass(frozen=True)
class System:
    tasks: dict[str, Task]
    # By the monitor's name for each.
    edges: dict[str, Edge]

    def inputs(self, task: str) -> list[Edge]:
        """The one from the longest job comes first."""
        edges = [edge for edge in self.edges.values() if edge.consumer == task]
        return sorted(edges, key=lambda edge: -self.tasks[edge.producer].wcet)

    def trigger(self, task: str) -> Edge:
        """The input that a task runs on, if it runs on arrival: the one that takes longest."""
        return self.inputs(task)[0]


def whole_ms(text: object) -> int:
    if not (found := re.fullmatch(r"(\d+) ?ms|0", str(text).strip())):
        raise ScenarioError(f"its system file has the time {text}, which is not like 5ms")
    return int(found[1] or 0) * MS


def read_task(given: dict[str, Any], period: int) -> Task:
    wcet = whole_ms(given["wcet"])
    if "typical" not in given:
        return Task(given.get("trigger", "timer"), period, wcet, wcet, wcet)
    bcet, typical = whole_ms(given.get("bcet", given["typical"])), whole_ms(given["typical"])
    return Task(given.get("trigger", "timer"), period, bcet, typical, wcet)


@functools.cache
def load_system(path: Path) -> System:
    synthesis = freshness("synth", path, "--format", "json")
    if synthesis.returncode != 0:
        raise ScenarioError(f"its system file has no schedule:\n{freshness('synth', path).stderr}")
    given, solved = read_yaml(path), json.loads(synthesis.stdout)
    tasks = {
        task["name"]: read_task(given["tasks"][task["name"]], task["period_ns"])
        for task in solved["tasks"]
    }
    ages = {(edge["from"], edge["to"]): edge for edge in solved["edges"]}
    edges = {}
    for edge in given["edges"]:
        ends = (edge["from"], edge["to"])
        if "topic" not in edge:
            raise ScenarioError(f"its system file names no topic from {ends[0]} to {ends[1]}")
        bound, worst = ages[ends]["max_age_ns"], ages[ends]["worst_age_ns"]
        latency = whole_ms(edge.get("latency", 0))
        edges[" -> ".join(ends)] = Edge(*ends, edge["topic"], latency, bound, worst)
    return System(tasks, edges)
