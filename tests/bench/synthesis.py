"""Synthesis beside OR-Tools CP-SAT, on systems with a schedule hidden in them."""

import json
import random
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path
from statistics import mean, median

from harness import MS
from harness.figures import table

from .live import EXAMPLES

PEER_SECONDS = 10


def planted(seed, tasks, cores, load, candidates=3):
    recipe = [seed, tasks, cores, load, seed % 4, candidates]
    return subprocess.run(
        [EXAMPLES / "planted", *map(str, recipe)], capture_output=True, check=True
    ).stdout


def systems(count, most_tasks=100):
    """From 10 tasks up, on 1 to 8 cores at 40 to 80% load, in four families of periods."""
    chance = random.Random(0)
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(count):
            tasks = 10 + (most_tasks - 10) * seed // (count - 1)
            cores = chance.randint(1, min(8, tasks // 4))
            path = Path(folder, f"{seed}.yaml")
            path.write_bytes(planted(seed, tasks, cores, chance.uniform(0.4, 0.8)))
            yield path


def ours(path, *options):
    """The whole process's time and peak memory, and its answer."""
    began = time.perf_counter()
    command = ["time", "--format=%M", "freshness", "synth", path, "--format", "json", *options]
    result = subprocess.run(command, capture_output=True, text=True)
    return (
        time.perf_counter() - began,
        int(result.stderr.split()[-1]) / 1024,
        json.loads(result.stdout),
    )


def peer(path, seconds, goal):
    """Its time is that of the solver alone: not of Python, nor of building the model."""
    command = [sys.executable, Path(__file__).with_name("cpsat.py"), path, str(seconds), goal]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


def solver():
    own, other = [], []
    for path in systems(45):
        seconds, _, answer = ours(path, "--first")
        own.append((answer["feasible"], seconds))
        other.append(((outcome := peer(path, PEER_SECONDS, "first"))["solved"], outcome["seconds"]))
    total = sum(seconds for _, seconds in other)
    rows = [
        [
            name,
            f"{sum(it[0] for it in runs)} of {len(runs)}",
            (took := sum(it[1] for it in runs)),
            f"{took / total:.3f}",
            f"{sum(seconds for is_solved, seconds in runs if not is_solved):.2f}",
            f"{median(seconds for _, seconds in runs):.3f}",
        ]
        for name, runs in [("freshness synth --first", own), ("CP-SAT", other)]
    ]
    headings = ["", "solved", "total (s)", "time / CP-SAT", "in time-outs (s)", "median (s)"]
    return table(headings, rows)


def optimum():
    ratios = []
    for path in systems(24, most_tasks=21):
        if (best := peer(path, PEER_SECONDS, "best"))["optimal"]:
            ratios.append(
                sum(edge["worst_age_ns"] for edge in ours(path)[2]["edges"]) / best["summed_age_ns"]
            )
    row = [f"{len(ratios)} of 24", f"{mean(ratios):.3f}", f"{max(ratios):.3f}"]
    return table(["optimum proved", "summed age / optimum, mean", "worst"], [row])


def scale():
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


def methods():
    outcomes, losses = defaultdict(list), defaultdict(int)
    for path in systems(24, most_tasks=56):
        lines = subprocess.run(
            [EXAMPLES / "compare", path], capture_output=True, text=True, check=True
        ).stdout
        figures = {
            name: list(map(float, rest))
            for name, *rest in (it.split("\t") for it in lines.splitlines())
        }
        for name, it in figures.items():
            outcomes[name].append(it)
            losses[name] += it[2] < figures["search"][2]
    rows = []
    for name, runs in outcomes.items():
        met, edge, chain = map(mean, zip(*runs, strict=True))
        rows.append(
            [
                name,
                f"{met:.0%}",
                edge / MS,
                chain / MS,
                "" if name == "search" else f"{losses[name]} of {len(runs)}",
            ]
        )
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
