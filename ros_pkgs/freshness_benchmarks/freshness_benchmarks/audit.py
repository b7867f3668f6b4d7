"""The audit's total against the nodes' own timing, and its forecast against what gating gives."""

import math
import statistics
import time
from collections import defaultdict
from functools import partial
from typing import Any, NamedTuple

from freshness_testing import rover
from freshness_testing.clock import MS, sleep_through
from freshness_testing.figures import table
from freshness_testing.trial import Trial

from .plain_robots import HOOKED, LONG_TAIL, Start, start_car, start_rover, start_stages
from .stages import AEB_GRAPH

STARTS, SECONDS = 5, 10
COMPARING = 110


class Result(NamedTuple):
    """Of one chain in one start. Each is a mean, in milliseconds."""

    own: float
    audited: float
    gated: float
    forecast: float


ROBOTS: dict[str, Start] = {
    "rover, loops": partial(start_rover, "loops"),
    "rover, timers": partial(start_rover, "timers"),
    "car": start_car,
    "long tail": partial(start_stages, LONG_TAIL),
    "braking": partial(start_stages, AEB_GRAPH),
}


def one_start(start: Start, seed: int) -> dict[tuple[str, str], Result]:
    """As a user would: the audit, then `learn`, and then a fresh start with that file."""
    with Trial() as trial:
        stop = start(trial, seed, HOOKED)
        audit = trial.figures("audit", "--seconds", SECONDS)
        system = trial.learn(SECONDS)
        own = stop(range(audit["from_ns"], audit["to_ns"])).latencies
    with Trial() as trial:
        trial.coordinator(trial.file(system), adapt=False)
        trial.monitor()
        stop = start(trial, seed, HOOKED)
        during = sleep_through(SECONDS)
        time.sleep(0.5)
        gated = stop(during).latencies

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
