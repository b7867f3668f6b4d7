"""A scenario's system file, and the baseline schedules that ours is compared with."""

import json
import random
from pathlib import Path

import yaml
from freshness_msgs.msg import Schedule

from freshness_testing.clock import MS
from freshness_testing.programs import freshness
from freshness_testing.schedules import Edge, schedule_message

SCHEDULES = ["free-running", "at once", "LET", "ours"]


def whole_ms(text: str) -> int:
    return int(text.removesuffix("ms")) * MS


class System:
    """A system file in whole milliseconds, and what `freshness synth` makes of it."""

    def __init__(self, path: Path) -> None:
        given = yaml.safe_load(path.read_text())
        solved = json.loads(freshness("synth", path, "--format", "json").stdout)
        self.periods: dict[str, int] = {task["name"]: task["period_ns"] for task in solved["tasks"]}
        self.wcets = {name: whole_ms(task["wcet"]) for name, task in given["tasks"].items()}
        self.edges: list[Edge] = []
        for edge in given["edges"]:
            latency, bound = whole_ms(edge["latency"]), whole_ms(edge["max_age"])
            self.edges.append((edge["from"], edge["to"], edge["topic"], latency, bound))
        by_name = {f"{edge['from']} -> {edge['to']}": edge for edge in solved["edges"]}
        self.bounds: dict[str, int] = {name: edge["max_age_ns"] for name, edge in by_name.items()}
        self.worst: dict[str, int] = {name: edge["worst_age_ns"] for name, edge in by_name.items()}

    def baseline(self, name: str, chance: random.Random) -> Schedule:
        """The same gates at other offsets, with no wait for any input."""
        tasks = {
            task: (period, self._baseline_offset(name, task, chance), self.wcets[task])
            for task, period in self.periods.items()
        }
        return schedule_message(tasks, self.edges, awaited=False)

    def _baseline_offset(self, name: str, task: str, chance: random.Random) -> int:
        if name == "free-running":
            return chance.randrange(0, self.periods[task], MS)
        if name == "at once":
            return self._earliest_start(task)
        if name == "LET":
            # With no producer slower than its consumer, and all released at zero, a job reads
            # just what Logical Execution Time gives it.
            return 0
        raise ValueError(f"no such baseline: {name}")

    def _earliest_start(self, task: str) -> int:
        """When all its inputs have arrived, if every sensor starts at zero."""
        arrivals = [
            self._earliest_start(producer) + self.wcets[producer] + latency
            for producer, consumer, _, latency, _ in self.edges
            if consumer == task
        ]
        return max(arrivals, default=0)
