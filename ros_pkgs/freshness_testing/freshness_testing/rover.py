"""The rover of `nodes/rover.py`, and the latency from its scans to its wheels, by its own clock."""

import statistics
import time
from itertools import pairwise
from typing import Any, NamedTuple

from .clock import MS, sleep_through
from .figures import percentile, until_acted_on
from .nodes.rover import PARTS
from .trial import Programs, Trial

# Its loop is recognised, and its scanner followed, within this many seconds.
SETTLING = 3
HEADINGS = ["scan to wheels", "mean (ms)", "p99 (ms)", "mean / stock", "scans lost", "not acted on"]


class Drive(NamedTuple):
    # From the start of a scan's job to the finish of the first job of the base that rests on it.
    latencies: list[int]
    scans: int
    # Those that the costmap's node never heard.
    lost: int


def programs(style: str, seed: int) -> Programs:
    return {name: ["rover", name, style, seed] for name in PARTS}


def settle(*trials: Trial) -> None:
    for trial in trials:
        for part in PARTS.values():
            trial.wait_for_publisher(part.output)
    time.sleep(SETTLING)


def learn(style: str, seconds: float) -> str:
    with Trial() as trial:
        trial.start_nodes(programs(style, seed=0), is_preloaded=True)
        settle(trial)
        return trial.learn(seconds)


def drive(style: str, seed: int, system: str, seconds: float) -> dict[str, Drive]:
    """A stock rover and a gated one drive side by side, and so meet the same noise."""
    with Trial() as stock, Trial() as gated:
        stock.start_nodes(programs(style, seed), is_preloaded=False)
        gated.start_gated(programs(style, seed), system)
        settle(stock, gated)
        during = sleep_through(seconds)
        # The last scans are still on their way.
        time.sleep(0.3)
        return {"stock": sum_up(stock.reports(), during), "gated": sum_up(gated.reports(), during)}


def sum_up(reports: dict[str, Any], during: range) -> Drive:
    scans = {scan: start for scan, start, _ in reports["scanner"]["jobs"] if start in during}
    acted = {scan: finish for scan, _, finish in reversed(reports["base"]["jobs"])}
    latencies = [acted[scan] - start for scan, start in scans.items() if scan in acted]
    return Drive(
        latencies, len(scans), len(scans.keys() - dict(reports["costmap"]["heard"]).keys())
    )


def reactions(reports: dict[str, Any], during: range) -> list[int]:
    """From each scan until the base acts on it or on a newer one, as the audit counts."""
    scans = [(scan, start) for scan, start, _ in reports["scanner"]["jobs"] if start in during]
    return until_acted_on(scans, [(scan, finish) for scan, _, finish in reports["base"]["jobs"]])


def delivery(reports: dict[str, Any], during: range) -> float:
    """The mean time from a first finish with a scan until the next node has it, over all hops."""
    total = 0.0
    for producer, consumer in pairwise(PARTS):
        sent = {scan: finish for scan, _, finish in reversed(reports[producer]["jobs"])}
        heard = dict(reversed(reports[consumer]["heard"]))
        total += statistics.mean(at - sent[scan] for scan, at in heard.items() if at in during)
    return total


def figures(starts: list[dict[str, Drive]]) -> list[list[object]]:
    """A row under `HEADINGS` for each kind. A scan is not acted on if a newer one overtakes it."""
    rows: list[list[object]] = []
    means = {}
    for kind in ("stock", "gated"):
        drives = [start[kind] for start in starts]
        latencies = [latency for drive in drives for latency in drive.latencies]
        scans, means[kind] = sum(drive.scans for drive in drives), statistics.mean(latencies)
        lost = f"{sum(drive.lost for drive in drives)} of {scans}"
        times = [means[kind] / MS, percentile(latencies, 99) / MS]
        rows.append([kind, *times, means[kind] / means["stock"], lost, scans - len(latencies)])
    return rows
