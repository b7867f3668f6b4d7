"""Plain robots of the shapes that real ones have, stock and gated by `learn`'s file, unedited.

The nodes time themselves.
"""

import statistics
import time
from collections import defaultdict
from itertools import pairwise
from typing import Any

from freshness_testing import rover
from freshness_testing.clock import MS, sleep_through
from freshness_testing.device_clock import HOKUYO
from freshness_testing.figures import percentile, table
from freshness_testing.nodes.car import LIDARS, PARTS, SENSORS
from freshness_testing.robot import Robot
from freshness_testing.trial import Programs, Trial

from .retrofit import run
from .stages import Graph, Stages, self_timed_ages

STARTS, LEARNING = 8, 10
# In so many seconds, the scanner slips a whole period against a timer of 100 ms.
WHOLE_SLIP = 0.1 * HOKUYO.period / (100 * MS - HOKUYO.period)
CAR_SECONDS = 10
ACTUATORS = ["drive_by_wire", "dashboard"]
# A stage takes 2 ms, and 15 ms once in 100 jobs.
LONG_TAIL: Graph = {
    "stage": {"execution_time": "2ms", "overrun_time": "15ms", "overrun_every": 100},
    "consumer": {"execution_time": "1ms", "inputs": "/stage"},
}

# A sensor, and an actuator.
Chain = tuple[str, str]


def rovers() -> str:
    rows = []
    for style in ("loops", "timers"):
        system = rover.learn(style, LEARNING)
        starts = [rover.drive(style, seed, system, WHOLE_SLIP + 1) for seed in range(STARTS)]
        rows += [[style, *row] for row in rover.figures(starts)]
    return table(["stages", *rover.HEADINGS], rows)


def car_programs(seed: int) -> Programs:
    return {process: ["car", process, seed] for process in ("stack", "lidars")}


def run_car(seed: int, system: str | None) -> tuple[dict[str, Any], range]:
    with Trial() as trial:
        if system:
            trial.start_gated(car_programs(seed), system)
        else:
            trial.start_nodes(car_programs(seed), is_preloaded=False)
        trial.wait_for_publisher("/dashboard")
        time.sleep(5)
        during = sleep_through(CAR_SECONDS)
        time.sleep(1)
        reports = trial.reports()
        return reports["stack"] | reports["lidars"], during


def learn_car() -> str:
    with Trial() as trial:
        trial.start_nodes(car_programs(STARTS), is_preloaded=True)
        trial.wait_for_publisher("/dashboard")
        time.sleep(3)
        return trial.learn(LEARNING)


def reactions(jobs: dict[str, Any], during: range) -> dict[Chain, list[int]]:
    """From the start of a sensor's job to the finish of the first actuator job that rests on it."""
    latencies = {}
    for actuator in ACTUATORS:
        for position, sensor in enumerate(SENSORS):
            first = {sensed[position]: finish for _, finish, sensed in reversed(jobs[actuator])}
            times = [finish - start for start, finish in first.items() if start in during]
            if times:
                latencies[sensor, actuator] = times
    return latencies


def needed_work(jobs: dict[str, Any]) -> float:
    """The mean time of one job of each node that lies between the LiDARs and the actuator."""

    def inputs(name: str) -> tuple[str, ...]:
        return PARTS[name].triggers + PARTS[name].stored

    def rests_on_lidar(name: str) -> bool:
        return name in LIDARS or any(map(rests_on_lidar, inputs(name)))

    def upstream(name: str) -> set[str]:
        return {name}.union(*map(upstream, inputs(name)))

    needed = filter(rests_on_lidar, upstream(ACTUATORS[0]))
    return sum(statistics.mean(end - start for start, end, _ in jobs[name]) for name in needed)


def car() -> str:
    system = learn_car()
    latencies: dict[Chain, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    periods: dict[str, list[int]] = defaultdict(list)
    work = []
    for seed in range(STARTS):
        for kind in ("stock", "gated"):
            jobs, during = run_car(seed, system if kind == "gated" else None)
            for chain, times in reactions(jobs, during).items():
                latencies[chain][kind] += times
            starts = [start for start, _, _ in jobs["planner"] if start in during]
            periods[kind] += [later - earlier for earlier, later in pairwise(starts)]
            work.append(needed_work(jobs))
    rows = []
    for chain, times_by_kind in latencies.items():
        stock, gated = (statistics.mean(times_by_kind[kind]) / MS for kind in ("stock", "gated"))
        rows.append([" to ".join(chain), stock, gated, gated / stock])
    needed = statistics.mean(work) / MS
    slower = max(statistics.mean(latencies[lidar, ACTUATORS[0]]["gated"]) for lidar in LIDARS) / MS
    stock, gated = (statistics.pstdev(periods[kind]) / MS for kind in ("stock", "gated"))
    return (
        f"{table(['chain', 'stock mean (ms)', 'gated mean (ms)', 'gated / stock'], rows)}\n\n"
        f"The LiDARs' result needs {needed:.1f} ms of work, and gated takes {slower / needed:.2f} "
        f"times that.\nThe standard deviation of the planner's period is {stock:.2f} ms stock, and "
        f"{gated:.2f} ms gated."
    )


def long_tail() -> str:
    with Robot() as robot:
        stages = Stages(robot)
        for name, parameters in LONG_TAIL.items():
            stages.start("preloaded", name, **parameters)
        stages.wait_until_running(2)
        system = robot.learn(LEARNING)
    ages: dict[str, list[int]] = defaultdict(list)
    for _ in range(STARTS):
        for name, kind in [("stock", "plain"), ("gated", "preloaded")]:
            logs, during = run(kind, system, LONG_TAIL, 4)
            ages[name] += self_timed_ages(logs, list(LONG_TAIL), during).values()
    rows = [
        [name, percentile(found, 50) / MS, percentile(found, 99) / MS, len(found)]
        for name, found in ages.items()
    ]
    return table(["age", "median (ms)", "p99 (ms)", "jobs"], rows)
