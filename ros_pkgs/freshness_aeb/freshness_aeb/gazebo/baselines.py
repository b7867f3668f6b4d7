"""The ways of releasing jobs that ours is compared with.

Each is an ordinary schedule for the same gates, so the monitor measures all of them alike. None
knows the phase of a device.
"""

import random
from dataclasses import dataclass, replace

from freshness_msgs.msg import Schedule, TaskSchedule

from freshness_testing.clock import MS
from freshness_testing.schedules import schedule_message

from .system import System, Task

FREE_RUNNING, AT_ONCE, LET = "free-running", "at once", "LET"
DOUBLE_RATE, ON_ARRIVAL, OURS = "double rate", "on arrival", "ours"
SCHEDULES = [FREE_RUNNING, AT_ONCE, LET, DOUBLE_RATE, ON_ARRIVAL, OURS]


@dataclass(frozen=True)
class Variant:
    """A system as one of the schedules runs it."""

    schedule: str
    system: System

    @classmethod
    def of(cls, system: System, schedule: str) -> "Variant":
        if schedule not in SCHEDULES:
            raise ValueError(f"no such schedule: {schedule}")
        tasks = {name: rewritten(system, name, schedule) for name in system.tasks}
        return cls(schedule, replace(system, tasks=tasks))

    def timers(self) -> list[str]:
        return [name for name, task in self.system.tasks.items() if task.trigger == "timer"]

    def lasts_its_period(self, name: str) -> bool:
        """LET shows a result as its period ends. A reader that starts only then needs no help."""
        tasks, edges = self.system.tasks, self.system.edges.values()
        readers = [tasks[edge.consumer] for edge in edges if edge.producer == name]
        is_read_sooner = any(reader.period % tasks[name].period for reader in readers)
        return self.schedule == LET and name in self.timers() and is_read_sooner

    def message(self, chance: random.Random) -> Schedule:
        """A baseline's schedule. Ours comes from the coordinator."""
        tasks, timers = self.system.tasks, self.timers()
        message = schedule_message(
            {
                name: (task.period, self.offset(name, chance), task.wcet)
                for name, task in tasks.items()
            },
            [
                (edge.producer, edge.consumer, edge.topic, edge.latency, edge.bound)
                for edge in self.system.edges.values()
            ],
        )
        for task in message.tasks:
            task.gated = task.name in timers
            # With no slack, a gate holds no job back to keep its period steady.
            task.limits_slack = True
            if tasks[task.name].trigger == "data":
                task.trigger = TaskSchedule.DATA
                task.trigger_topic = self.system.trigger(task.name).topic
            elif tasks[task.name].trigger == "device":
                task.kind = TaskSchedule.DEVICE
            for given in task.inputs:
                given.awaited = self.schedule == AT_ONCE and given.producer in timers
                given.settle_ns = tasks[given.producer].typical + given.latency_ns
        return message

    def offset(self, name: str, chance: random.Random) -> int:
        period = self.system.tasks[name].period
        if self.schedule == AT_ONCE:
            return self.earliest_start(name) % period
        if self.schedule == LET:
            return 0
        return int(chance.random() * period) // MS * MS

    def earliest_start(self, name: str) -> int:
        """When its inputs have usually arrived, if each first timer starts at zero."""
        tasks = self.system.tasks
        arrivals = [
            self.earliest_start(edge.producer) + tasks[edge.producer].typical + edge.latency
            for edge in self.system.inputs(name)
            if edge.producer in self.timers()
        ]
        return max(arrivals, default=0)


def rewritten(system: System, name: str, schedule: str) -> Task:
    """Two of the baselines change the nodes themselves."""
    task = system.tasks[name]
    if schedule == DOUBLE_RATE and task.trigger == "timer":
        return replace(task, period=task.period // 2)
    if schedule == ON_ARRIVAL and system.inputs(name):
        period = rewritten(system, system.trigger(name).producer, schedule).period
        return replace(task, trigger="data", period=period)
    return task
