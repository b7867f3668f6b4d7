"""Plain robots of the shapes that real ones have, the ways to start them, and their own timing."""

import statistics
import time
from collections.abc import Callable, Sequence
from itertools import count, pairwise
from typing import Any, NamedTuple

from freshness_testing import rover
from freshness_testing.clock import MS
from freshness_testing.figures import until_acted_on
from freshness_testing.nodes import car as car_nodes
from freshness_testing.nodes.plain import RATE_FACTOR
from freshness_testing.nodes.rover import PARTS
from freshness_testing.programs import PRELOADED
from freshness_testing.trial import Trial

from .stages import Graph, Stages

ACTUATORS = ["drive_by_wire", "dashboard"]
# A stage takes 2 ms, and 15 ms once in 100 jobs.
LONG_TAIL: Graph = {
    "stage": {"execution_time": "2ms", "overrun_time": "15ms", "overrun_every": 100},
    "consumer": {"execution_time": "1ms", "inputs": "/stage"},
}
LOWEST_PRIORITY = 10


class Way(NamedTuple):
    """How a robot's nodes are started."""

    is_preloaded: bool = False
    # Of each timer and loop. A device keeps its own.
    rate_factor: int = 1
    # Each process has a real-time priority, above that of the one before it in the chain.
    has_priorities: bool = False

    def prefixes(self) -> Callable[[], Sequence[object]]:
        """Gives the words before each process in turn."""
        levels = count(LOWEST_PRIORITY)
        if self.has_priorities:
            return lambda: ("chrt", "--fifo", next(levels))
        return lambda: PRELOADED if self.is_preloaded else ()


HOOKED = Way(is_preloaded=True)


class Timed(NamedTuple):
    """What a robot's nodes have timed for themselves, in nanoseconds."""

    # By a chain's first and last task. The first chain is the robot's main one.
    latencies: dict[tuple[str, str], list[int]]
    # Along that chain: the mean time of one job of each task, and of each message's way.
    work: float
    delivery: float
    # For each of its timers and loops, the share of the gaps that are within 5% of the period.
    even_gaps: list[float]

    def main(self) -> list[int]:
        return next(iter(self.latencies.values()))


# Stops the robot, and gives what it timed within a stretch of time.
Stop = Callable[[range], Timed]
# Starts a robot from a seed, and returns once it runs.
Start = Callable[[Trial, int, Way], Stop]


def even_share(starts: list[int], period: float) -> float:
    return statistics.mean(abs(b - a - period) <= period / 20 for a, b in pairwise(starts))


def start_rover(style: str, trial: Trial, seed: int, way: Way) -> Stop:
    trial.environment[RATE_FACTOR] = str(way.rate_factor)
    trial.start_programs(rover.programs(style, seed), way.prefixes())
    rover.settle(trial)

    def stop(during: range) -> Timed:
        reports = trial.reports()
        jobs = {name: [job for job in reports[name]["jobs"] if job[1] in during] for name in PARTS}
        work = sum(statistics.mean(end - start for _, start, end in own) for own in jobs.values())
        even = [
            even_share([start for _, start, _ in jobs[name]], part.period * MS / way.rate_factor)
            for name, part in list(PARTS.items())[1:]
        ]
        latencies = {("scanner", "base"): rover.reactions(reports, during)}
        return Timed(latencies, work, rover.delivery(reports, during), even)

    return stop


def needed_work(jobs: dict[str, Any]) -> float:
    """The mean time of one job of each of the car's nodes between the LiDARs and the actuator."""

    def inputs(name: str) -> tuple[str, ...]:
        return car_nodes.PARTS[name].triggers + car_nodes.PARTS[name].stored

    def rests_on_lidar(name: str) -> bool:
        return name in car_nodes.LIDARS or any(map(rests_on_lidar, inputs(name)))

    def upstream(name: str) -> set[str]:
        return {name}.union(*map(upstream, inputs(name)))

    needed = filter(rests_on_lidar, upstream(ACTUATORS[0]))
    return sum(statistics.mean(end - start for start, end, _ in jobs[name]) for name in needed)


def start_car(trial: Trial, seed: int, way: Way) -> Stop:
    trial.environment[RATE_FACTOR] = str(way.rate_factor)
    trial.start_programs(
        {part: ["car", part, seed] for part in ("lidars", "stack")}, way.prefixes()
    )
    trial.wait_for_publisher("/dashboard")
    time.sleep(5)

    def stop(during: range) -> Timed:
        reports = trial.reports()
        jobs, latencies = reports["stack"] | reports["lidars"], {}
        for actuator in ACTUATORS:
            for position, sensor in enumerate(car_nodes.SENSORS):
                starts = [start for start, _, _ in jobs[sensor] if start in during]
                acted = [(sensed[position], finish) for _, finish, sensed in jobs[actuator]]
                if times := until_acted_on(zip(starts, starts, strict=True), acted):
                    latencies[sensor, actuator] = times
        starts = [start for start, _, _ in jobs["planner"] if start in during]
        period = car_nodes.PARTS["planner"].period * MS / way.rate_factor
        return Timed(latencies, needed_work(jobs), 0, [even_share(starts, period)])

    return stop


def start_stages(graph: Graph, trial: Trial, _seed: int, way: Way) -> Stop:
    """A stage's log says which job of the first stage it read."""
    stages, prefix, period = Stages(trial), way.prefixes(), 20 / way.rate_factor
    for name, parameters in graph.items():
        stages.start("plain", name, prefix=prefix(), period=f"{period}ms", **parameters)
    stages.wait_until_running(3)

    def stop(during: range) -> Timed:
        logs, (sensor, *_, actuator) = stages.stop(), graph
        jobs = [[job for job in logs[name] if job.start in during] for name in (sensor, actuator)]
        sensed = [(job.number, job.start) for job in jobs[0]]
        acted = [(job.read, job.finish) for job in logs[actuator]]
        work = sum(statistics.mean(job.finish - job.start for job in own) for own in jobs)
        even = [even_share([job.start for job in own], period * MS) for own in jobs]
        return Timed({(sensor, actuator): until_acted_on(sensed, acted)}, work, 0, even)

    return stop
