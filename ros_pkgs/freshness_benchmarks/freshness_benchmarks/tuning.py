"""How the plan follows a rover that changes, and how it keeps still on one that does not."""

import os
import signal
import statistics
import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from freshness_testing.clock import MS
from freshness_testing.figures import table
from freshness_testing.trial import Trial

from .plain_robots import HOOKED, start_rover
from .real_robots import (
    AUTO,
    GATED_SECONDS,
    PEERS,
    STOCK_SECONDS,
    Run,
    learn,
    mean,
    run,
    until_tuned,
)

ROVER = partial(start_rover, "loops")
STARTS, PEER_STARTS = 2, 3
# It is measured from so many seconds after the change.
RECOVERY = 15
MINUTES = 60

Act = Callable[[Trial], object]


def nothing(_: Trial) -> None:
    pass


def tell_costmap(number: signal.Signals, trial: Trial) -> None:
    trial.reporters["costmap"].send_signal(number)


def occupy_cores(trial: Trial) -> None:
    for _ in os.sched_getaffinity(0):
        trial.start("sha256sum", "/dev/zero")


def free_cores(trial: Trial) -> None:
    for process in trial.processes:
        if process.command_line.startswith("sha256sum"):
            process.stop()


class Change(NamedTuple):
    before: Act
    after: Act

    def at_once(self, trial: Trial, _began: float = 0) -> None:
        self.before(trial)
        self.after(trial)

    def once_tuned(self, trial: Trial, began: float) -> None:
        self.before(trial)
        until_tuned(trial, began)
        self.after(trial)
        time.sleep(RECOVERY)


CHANGES = {
    "costmap 3 times slower": Change(nothing, partial(tell_costmap, signal.SIGUSR1)),
    "costmap 8 times faster": Change(nothing, partial(tell_costmap, signal.SIGUSR2)),
    "computer becomes busy": Change(nothing, occupy_cores),
    "computer becomes quiet": Change(occupy_cores, free_cores),
}


def with_cpu(runs: list[Run]) -> str:
    return f"{mean(runs) / MS:.1f} ({statistics.mean(run.cores for run in runs):.0%})"


def recovery() -> str:
    rows = []
    for name, change in CHANGES.items():
        tuned, fresh = [], []
        for seed in range(STARTS):
            tuned.append(run(ROVER, seed, HOOKED, GATED_SECONDS, AUTO, change.once_tuned))
            file = {"system": learn(ROVER, seed, change.at_once), "adapt": False}
            fresh.append(run(ROVER, seed, HOOKED, GATED_SECONDS, file, change.at_once))
        peers = [
            [
                run(ROVER, seed, way, STOCK_SECONDS, None, change.at_once)
                for seed in range(PEER_STARTS)
            ]
            for way in list(PEERS.values())[1:]
        ]
        rows.append([name, *map(with_cpu, [*peers, fresh, tuned]), mean(tuned) / mean(fresh)])
    return table(
        ["mean in ms (CPU)", *list(PEERS)[1:], "fresh file", "--auto", "--auto / fresh"], rows
    )


def steadiness() -> str:
    rows = []
    with Trial() as trial:
        coordinator = trial.coordinator(**AUTO)
        ROVER(trial, 0, HOOKED)
        for minutes in range(10, MINUTES + 1, 10):
            used = coordinator.cpu_seconds()
            time.sleep(600)
            share = (coordinator.cpu_seconds() - used) / 600
            plans = coordinator.output().count("takes effect at")
            rows.append([minutes, plans, coordinator.footprint()[0] / 1000, f"{share:.2%}"])
    return table(["minutes", "plans so far", "coordinator's memory (MB)", "its CPU"], rows)
