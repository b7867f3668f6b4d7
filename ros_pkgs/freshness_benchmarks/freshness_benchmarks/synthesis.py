"""Synthesis beside OR-Tools CP-SAT, on systems with a schedule hidden in them."""

import json
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path
from statistics import mean, median
from typing import Any, NamedTuple

from freshness_testing.clock import MS
from freshness_testing.figures import table

from .paths import cargo_example
from .planted import planted, systems

PEER_SECONDS = 10


class Attempt(NamedTuple):
    is_solved: bool
    seconds: float


class Score(NamedTuple):
    """How well one method does on one system. The ages are in nanoseconds."""

    bounds_met: float
    edge_age: float
    chain_age: float


def ours(path: Path | str, *options: str) -> tuple[float, float, Any]:
    """The whole process's time and peak memory, and its answer."""
    began = time.perf_counter()
    command = ["time", "--format=%M", "freshness", "synth", str(path), "--format", "json", *options]
    result = subprocess.run(command, capture_output=True, text=True)
    return (
        time.perf_counter() - began,
        int(result.stderr.split()[-1]) / 1024,
        json.loads(result.stdout),
    )


def peer(path: Path | str, seconds: float, goal: str) -> Any:
    """Its time is that of the solver alone: not of Python, nor of building the model."""
    script = Path(__file__).with_name("cpsat.py")
    command = [sys.executable, str(script), str(path), str(seconds), goal]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


def solver() -> str:
    own, other = [], []
    for path in systems(45):
        seconds, _, answer = ours(path, "--first")
        own.append(Attempt(answer["feasible"], seconds))
        outcome = peer(path, PEER_SECONDS, "first")
        other.append(Attempt(outcome["solved"], outcome["seconds"]))
    peer_total = sum(attempt.seconds for attempt in other)
    rows = []
    for name, attempts in [("freshness synth --first", own), ("CP-SAT", other)]:
        total = sum(attempt.seconds for attempt in attempts)
        rows.append(
            [
                name,
                f"{sum(attempt.is_solved for attempt in attempts)} of {len(attempts)}",
                total,
                f"{total / peer_total:.3f}",
                f"{sum(attempt.seconds for attempt in attempts if not attempt.is_solved):.2f}",
                f"{median(attempt.seconds for attempt in attempts):.3f}",
            ]
        )
    headings = ["", "solved", "total (s)", "time / CP-SAT", "in time-outs (s)", "median (s)"]
    return table(headings, rows)


def optimum() -> str:
    ratios = []
    for path in systems(24, most_tasks=21):
        best = peer(path, PEER_SECONDS, "best")
        if best["optimal"]:
            _, _, answer = ours(path)
            summed_age = sum(edge["worst_age_ns"] for edge in answer["edges"])
            ratios.append(summed_age / best["summed_age_ns"])
    row = [f"{len(ratios)} of 24", f"{mean(ratios):.3f}", f"{max(ratios):.3f}"]
    return table(["optimum proved", "summed age / optimum, mean", "worst"], [row])


def scale() -> str:
    rows = []
    with tempfile.NamedTemporaryFile(suffix=".yaml") as file:
        for tasks, cores in [(10, 2), (100, 8), (1000, 64)]:
            Path(file.name).write_bytes(planted(1, tasks, cores, 0.6))
            first, memory, answer = ours(file.name, "--first")
            whole, more_memory, _ = ours(file.name)
            limit = max(PEER_SECONDS, 10 * first)
            other = peer(file.name, limit, "first")
            theirs = f"{other['seconds']:.3f}" if other["solved"] else f"none in {limit:.0f}"
            rows.append(
                [
                    tasks,
                    cores,
                    f"{first:.3f}" if answer["feasible"] else "none",
                    whole,
                    max(memory, more_memory),
                    theirs,
                ]
            )
    return table(
        ["tasks", "cores", "--first (s)", "lowering ages too (s)", "peak (MB)", "CP-SAT (s)"], rows
    )


def score_methods(path: Path) -> dict[str, Score]:
    command = [cargo_example("compare"), path]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    lines = [line.split("\t") for line in printed.splitlines()]
    return {name: Score(*map(float, figures)) for name, *figures in lines}


def methods() -> str:
    scores_by_method: dict[str, list[Score]] = defaultdict(list)
    wins_over_search: dict[str, int] = defaultdict(int)
    for path in systems(24, most_tasks=56):
        scored = score_methods(path)
        for name, score in scored.items():
            scores_by_method[name].append(score)
            if score.chain_age < scored["search"].chain_age:
                wins_over_search[name] += 1
    rows = []
    for name, scores in scores_by_method.items():
        met, edge, chain = map(mean, zip(*scores, strict=True))
        wins = "" if name == "search" else f"{wins_over_search[name]} of {len(scores)}"
        rows.append([name, f"{met:.0%}", edge / MS, chain / MS, wins])
    return table(
        [
            "method",
            "bounds met",
            "edge age (ms)",
            "sensor to actuator (ms)",
            "beats search on that",
        ],
        rows,
    )
