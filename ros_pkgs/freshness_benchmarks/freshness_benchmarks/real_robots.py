"""Plain robots with `--auto`, beside their best learnt file and what a team would try instead.

The nodes time themselves.
"""

import statistics
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

from freshness_testing.clock import MS, sleep_through
from freshness_testing.device_clock import HOKUYO
from freshness_testing.figures import percentile, table
from freshness_testing.trial import Trial

from .plain_robots import HOOKED, LONG_TAIL, Start, Timed, Way, start_car, start_rover, start_stages

# Stock depends on each start's phases, so it has many short starts.
STOCK_STARTS, STOCK_SECONDS = 8, 3
GATED_STARTS, GATED_SECONDS = 3, 10
FILES, LEARNING = 2, 10
# `--auto` is measured from so many seconds after the start.
TUNING = 20
PEERS = {
    "stock": Way(),
    "twice the rates": Way(rate_factor=2),
    "real-time priorities": Way(has_priorities=True),
}
AUTO: dict[str, Any] = {"system": "", "auto": True}
HEADINGS = ["mean (ms)", "p99 (ms)", "mean / stock", "even gaps", "CPU (% of a core)"]


class Run(NamedTuple):
    timed: Timed
    # Of all its processes, and of ours.
    cores: float


def run(
    start: Start,
    seed: int,
    way: Way,
    seconds: float,
    coordinator: dict[str, Any] | None = None,
    first: Callable[[Trial, float], object] = lambda *_: None,
) -> Run:
    """One start. `first` is called before it is measured, with the instant at which it began."""
    with Trial() as trial:
        began = time.monotonic()
        if coordinator:
            system = coordinator["system"] and trial.file(coordinator["system"])
            trial.coordinator(**coordinator | {"system": system})
            trial.monitor()
            trial.agent()
        stop = start(trial, seed, way)
        own = list(trial.processes)
        first(trial, began)
        used = sum(process.cpu_seconds() for process in own)
        during = sleep_through(seconds)
        used = sum(process.cpu_seconds() for process in own) - used
        # The last samples are still on their way.
        time.sleep(0.5)
        return Run(stop(during), used / seconds)


def learn(start: Start, seed: int, first: Callable[[Trial], object] = lambda _: None) -> str:
    with Trial() as trial:
        start(trial, seed, HOOKED)
        first(trial)
        return trial.learn(LEARNING)


def until_tuned(_: Trial, began: float) -> None:
    time.sleep(max(0, began + TUNING - time.monotonic()))


def mean(runs: Sequence[Run]) -> float:
    return statistics.mean(statistics.mean(run.timed.main()) for run in runs)


def row(runs: Sequence[Run], stock: Sequence[Run]) -> list[object]:
    """What goes under `HEADINGS`. The gaps are those of the least steady timer."""
    latencies = [latency for run in runs for latency in run.timed.main()]
    even = min(map(statistics.mean, zip(*(run.timed.even_gaps for run in runs), strict=True)))
    times = [mean(runs) / MS, percentile(latencies, 99) / MS, mean(runs) / mean(stock)]
    return [*times, f"{even:.1%}", round(100 * statistics.mean(run.cores for run in runs))]


def each_way(start: Start) -> dict[str, list[Run]]:
    seeds = range(GATED_STARTS)
    runs = {
        name: [run(start, seed, way, STOCK_SECONDS) for seed in range(STOCK_STARTS)]
        for name, way in PEERS.items()
    }
    files = [{"system": learn(start, seed), "adapt": False} for seed in range(FILES)]
    by_file = [[run(start, seed, HOOKED, GATED_SECONDS, file) for seed in seeds] for file in files]
    runs["best learnt file"] = min(by_file, key=mean)
    runs["--auto"] = [run(start, seed, HOOKED, GATED_SECONDS, AUTO, until_tuned) for seed in seeds]
    return runs


def report(runs: dict[str, list[Run]]) -> str:
    rows = [[name, *row(own, runs["stock"])] for name, own in runs.items()]
    ratio = mean(runs["--auto"]) / mean(runs["best learnt file"])
    return (
        f"{table(['way', *HEADINGS], rows)}\n\n--auto takes {ratio:.2f} times as long as the file."
    )


def rover() -> str:
    runs = each_way(partial(start_rover, "loops"))
    work = statistics.mean(run.timed.work for run in runs["--auto"])
    delivery = statistics.mean(run.timed.delivery for run in runs["--auto"])
    ratio = (mean(runs["--auto"]) - HOKUYO.jitter) / (work + delivery)
    return (
        f"{report(runs)}\nLess the scanner's jitter, it takes {ratio:.2f} times its "
        f"{work / MS:.2f} ms of work and {delivery / MS:.2f} ms of delivery."
    )


def car() -> str:
    runs = each_way(start_car)
    rows = []
    for chain in runs["stock"][0].timed.latencies:
        stock, gated = (
            statistics.mean(statistics.mean(run.timed.latencies[chain]) for run in runs[way]) / MS
            for way in ("stock", "--auto")
        )
        rows.append([" to ".join(chain), stock, gated, gated / stock])
    work = statistics.mean(run.timed.work for run in runs["--auto"])
    return (
        f"{report(runs)}\nIt takes {mean(runs['--auto']) / work:.2f} times its {work / MS:.1f} ms "
        f"of work.\n\n{table(['chain', 'stock (ms)', '--auto (ms)', '--auto / stock'], rows)}"
    )


def long_tail() -> str:
    return report(each_way(partial(start_stages, LONG_TAIL)))
