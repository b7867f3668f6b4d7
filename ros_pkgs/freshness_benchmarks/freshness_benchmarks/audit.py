"""The audit's total against the nodes' own timing, and its forecast against what gating gives."""

import math
import statistics
import time
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from freshness_testing import rover
from freshness_testing.clock import MS, sleep_through
from freshness_testing.figures import table, until_acted_on
from freshness_testing.nodes.car import SENSORS
from freshness_testing.trial import Trial

from . import real_robots
from .stages import AEB_GRAPH, Graph, Stages

STARTS, SECONDS = 5, 10
COMPARING = 110

# By a chain's first and last task, the latencies that its nodes have timed for themselves.
Timed = dict[tuple[str, str], list[int]]
# Stops the robot, and gives what it timed within a stretch of time.
Stop = Callable[[range], Timed]
# Starts a robot from a seed.
Start = Callable[[Trial, int], Stop]


class Result(NamedTuple):
    """Of one chain in one start. Each is a mean, in milliseconds."""

    own: float
    audited: float
    gated: float
    forecast: float


def start_rover(style: str, trial: Trial, seed: int) -> Stop:
    trial.start_nodes(rover.programs(style, seed), is_preloaded=True)
    rover.settle(trial)
    return lambda during: {("scanner", "base"): rover.reactions(trial.reports(), during)}


def start_car(trial: Trial, seed: int) -> Stop:
    trial.start_nodes(real_robots.car_programs(seed), is_preloaded=True)
    trial.wait_for_publisher("/dashboard")
    time.sleep(5)

    def stop(during: range) -> Timed:
        reports = trial.reports()
        jobs, timed = reports["stack"] | reports["lidars"], {}
        for sensor, actuator in real_robots.reactions(jobs, during):
            position = SENSORS.index(sensor)
            starts = [sensed[position] for *_, sensed in jobs[sensor] if sensed[position] in during]
            acted = [(sensed[position], finish) for _, finish, sensed in jobs[actuator]]
            timed[sensor, actuator] = until_acted_on(zip(starts, starts, strict=True), acted)
        return timed

    return stop


def start_stages(graph: Graph, trial: Trial, _seed: int) -> Stop:
    """A stage's log says which job of the first stage it read."""
    stages = Stages(trial)
    for name, parameters in graph.items():
        stages.start("preloaded", name, **parameters)
    stages.wait_until_running(3)

    def stop(during: range) -> Timed:
        logs, (sensor, *_, actuator) = stages.stop(), graph
        sensed = [(job.number, job.start) for job in logs[sensor] if job.start in during]
        acted = [(job.read, job.finish) for job in logs[actuator]]
        return {(sensor, actuator): until_acted_on(sensed, acted)}

    return stop


ROBOTS: dict[str, Start] = {
    "rover, loops": partial(start_rover, "loops"),
    "rover, timers": partial(start_rover, "timers"),
    "car": start_car,
    "long tail": partial(start_stages, real_robots.LONG_TAIL),
    "braking": partial(start_stages, AEB_GRAPH),
}


def one_start(start: Start, seed: int) -> dict[tuple[str, str], Result]:
    """As a user would: the audit, then `learn`, and then a fresh start with that file."""
    with Trial() as trial:
        stop = start(trial, seed)
        audit = trial.figures("audit", "--seconds", SECONDS)
        system = trial.learn(SECONDS)
        own = stop(range(audit["from_ns"], audit["to_ns"]))
    with Trial() as trial:
        trial.coordinator(trial.file(system))
        trial.monitor()
        stop = start(trial, seed)
        during = sleep_through(SECONDS)
        time.sleep(0.5)
        gated = stop(during)

    results = {}
    for ends in own:
        # The nodes take the newest sample, whichever way it has come.
        chains = [c for c in audit["chains"] if (c["tasks"][0], c["tasks"][-1]) == ends]
        found: Any = min(chains, key=lambda chain: chain["reaction_ns"])
        means = [statistics.mean(own[ends]), found["reaction_ns"]]
        means += [statistics.mean(gated[ends]), found["forecast_ns"] or math.nan]
        results[ends] = Result(*(mean / MS for mean in means))
    return results


def extent(found: list[float]) -> str:
    """A chain with no forecast has none."""
    return "-" if math.isnan(sum(found)) else f"{min(found):.2f} to {max(found):.2f}"


def accuracy() -> str:
    rows = []
    for name, start in ROBOTS.items():
        by_chain: dict[tuple[str, str], list[Result]] = defaultdict(list)
        for seed in range(STARTS):
            for ends, result in one_start(start, seed).items():
                by_chain[ends].append(result)
        for ends, results in by_chain.items():
            own, _, gated, forecast = map(statistics.mean, zip(*results, strict=True))
            audited = extent([result.audited / result.own for result in results])
            foreseen = extent([result.forecast / result.gated for result in results])
            of_means = "-" if math.isnan(forecast) else forecast / gated
            rows.append([name, " to ".join(ends), own, audited, gated, of_means, foreseen])
    headings = ["own (ms)", "audit / own", "gated (ms)", "forecast / gated", "in each start"]
    return table(["robot", "chain", *headings], rows)


def comparison() -> str:
    """What `freshness compare` says of the rover. The `rover` benchmark times its fresh starts."""
    system = rover.learn("loops", SECONDS)
    with Trial() as trial:
        trial.start_gated(rover.programs("loops", seed=0), system)
        rover.settle(trial)
        began = time.time_ns()
        outcome = trial.figures("compare", "--seconds", COMPARING)
        drive = rover.sum_up(trial.reports(), range(began, time.time_ns() - 500 * MS))
    rows = []
    for side in ("stock", "gated"):
        figures = outcome["chains"][0][side]
        rounds = [mean / MS for mean in figures["rounds_ns"]]
        rows.append([side, figures["reaction_ns"] / MS, extent(rounds), len(rounds)])
    headings = ["scan to wheels", "mean (ms)", "rounds' means (ms)", "rounds"]
    return f"{table(headings, rows)}\n\nScans lost meanwhile: {drive.lost} of {drive.scans}."
