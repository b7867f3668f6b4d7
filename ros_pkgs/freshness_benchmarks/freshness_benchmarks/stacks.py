"""Synthesis on robots shaped like real stacks, judged in simulation under fair sharing."""

import json
import re
import subprocess
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from operator import ne
from pathlib import Path
from statistics import mean
from typing import Any, NamedTuple

import yaml

from freshness_testing.clock import MS
from freshness_testing.figures import table

from .paths import cargo_example
from .planted import planted
from .synthesis import ours

FAMILIES = ("rover", "car", "arm")
# From 20 to 60 tasks, in steps of five.
SEEDS = range(9)
STARTS = 600


class Result(NamedTuple):
    """One robot: its schedule, and each chain's figures with that and without."""

    seconds: float
    schedule: Any
    chains: list[Any]


def generate(family: str, seed: int, *load: float) -> str:
    """The `load` is the share of the cores that it takes at worst-case times."""
    words = [cargo_example("generate"), family, seed, *load]
    return subprocess.check_output(list(map(str, words)), text=True)


def measure(family: str, seed: int) -> Result:
    with tempfile.TemporaryDirectory() as folder:
        system, stored = Path(folder, "system.yaml"), Path(folder, "schedule.json")
        system.write_text(generate(family, seed))
        seconds, _, schedule = ours(system, "--best-effort")
        stored.write_text(json.dumps(schedule))
        lines = subprocess.check_output([cargo_example("gain"), system, stored, str(STARTS)])
    return Result(seconds, schedule, [json.loads(line) for line in lines.splitlines()])


def schedules_row(family: str, results: list[Result]) -> list[object]:
    schedules = [result.schedule for result in results]
    tasks = [task for schedule in schedules for task in schedule["tasks"]]
    return [
        family,
        f"{sum(schedule['feasible'] for schedule in schedules)} of {len(schedules)}",
        sum(schedule.get("guaranteed", True) for schedule in schedules),
        f"{sum('held_because' in task for task in tasks)} of "
        f"{sum('held_because' in task or 'on_arrival' in task for task in tasks)}",
        max(result.seconds for result in results),
    ]


def latencies_row(family: str, results: list[Result]) -> list[object]:
    chains = [chain for result in results for chain in result.chains]
    main = [chain for chain in chains if chain["name"] == "main"]
    named = [chain for chain in chains if chain["name"]]
    ratios = [chain["mean_ns"] / chain["free_mean_ns"] for chain in chains]
    cuts = [1 - chain["waiting_ns"] / chain["free_waiting_ns"] for chain in named]
    return [
        family,
        sum(chain["free_mean_ns"] for chain in main) / len(main) / MS,
        sum(chain["mean_ns"] for chain in main) / len(main) / MS,
        f"{min(cuts):.0%}",
        f"{sum(ratio > 1 for ratio in ratios)} of {len(ratios)}",
        f"{max(ratios):.3f}",
    ]


def stacks() -> str:
    with ThreadPoolExecutor(2) as pool:
        results = {name: list(pool.map(measure, [name] * len(SEEDS), SEEDS)) for name in FAMILIES}
    schedules = table(
        [
            "family",
            "with a schedule",
            "all guaranteed",
            "subscriptions held",
            "longest synthesis (s)",
        ],
        [schedules_row(*family) for family in results.items()],
    )
    latencies = table(
        [
            "family",
            "main chain, free-running (ms)",
            "scheduled (ms)",
            "waiting cut, least",
            "chains above free-running",
            "scheduled / free-running, worst",
        ],
        [latencies_row(*family) for family in results.items()],
    )
    return f"{schedules}\n\n{latencies}"


def guarantees() -> str:
    rows = []
    with tempfile.NamedTemporaryFile(suffix=".yaml") as file:
        for family in FAMILIES:
            schedules = []
            for seed in SEEDS:
                Path(file.name).write_text(generate(family, seed, 0.4))
                schedules.append(ours(file.name, "--best-effort")[2])
            kept = [
                [bound.get("guaranteed", True) for bound in bounds_of(schedule)]
                for schedule in schedules
            ]
            needy = sum(it["needs_preemption"] or "needs_threads" in it for it in schedules)
            total = f"{sum(map(sum, kept))} of {sum(map(len, kept))}"
            rows.append([family, total, f"{min(map(mean, kept)):.0%}", needy])
    headings = ["bounds guaranteed", "in the worst robot", "robots that need priorities or threads"]
    return table(["family", *headings], rows)


def bounds_of(schedule: Any) -> list[Any]:
    return [*schedule["edges"], *(chain for chain in schedule["chains"] if "name" in chain)]


def releases(schedule: Any) -> list[object]:
    return [
        task.get("on_arrival") or (task.get("follows"), task["slots"][0]["offset_ns"])
        for task in schedule["tasks"]
    ]


def named_latency(schedule: Any) -> int:
    return sum(chain["usual_latency_ns"] for chain in schedule["chains"] if "name" in chain)


def with_a_faster_task(text: str, task: str) -> str:
    """Its jobs usually take an eighth of the time that they did."""
    system = yaml.safe_load(text)
    for key in ("bcet", "typical"):
        number, unit = re.findall(r"[\d.]+|[a-z]+", system["tasks"][task][key])
        system["tasks"][task][key] = f"{float(number) / 8:.3f}{unit}"
    return yaml.safe_dump(system, sort_keys=False)


def replan() -> str:
    """Each task on the main chain of a robot with 60 tasks speeds up in turn."""
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        system, stored = Path(folder, "system.yaml"), Path(folder, "schedule.json")
        for family in FAMILIES:
            text = generate(family, SEEDS[-1], 0.4)
            system.write_text(text)
            before = ours(system, "--best-effort")[2]
            stored.write_text(json.dumps(before))
            runs = []
            for task in before["chains"][0]["tasks"]:
                system.write_text(with_a_faster_task(text, task))
                seconds, _, again = ours(system, "--best-effort", "--start-from", str(stored))
                fresh_seconds, _, fresh = ours(system, "--best-effort")
                moved = [sum(map(ne, releases(it), releases(before))) for it in (again, fresh)]
                ratio = named_latency(again) / named_latency(fresh)
                runs.append([seconds * 1000, seconds / fresh_seconds, *moved, ratio])
            times, ratios, moved, fresh_moved, latencies = zip(*runs, strict=True)
            figures = [max(times), f"{max(ratios):.3f}", mean(moved), mean(fresh_moved)]
            rows.append([family, len(runs), *figures, max(latencies)])
    headings = ["longest (ms)", "time / from nothing", "tasks moved", "from nothing"]
    return table(["family", "changes", *headings, "latency / from nothing, worst"], rows)


def many_rovers(tasks: int) -> bytes:
    """Copies of a rover with 25 tasks, on one host that has all their cores."""
    rover, copies = generate("rover", 1), tasks // 25
    head, *sections = re.split(r"^(?:tasks|edges|chains):\n", rover, flags=re.MULTILINE)
    text = re.sub(r"cores: (\d+)", lambda cores: f"cores: {int(cores[1]) * copies}", head)
    for key, section in zip(("tasks", "edges", "chains"), sections, strict=True):
        renamed = (re.sub(r"\b([te]\d+|main|watch)\b", rf"\1_{n}", section) for n in range(copies))
        text += f"{key}:\n{''.join(renamed)}"
    return text.encode()


def growth() -> str:
    kinds: list[tuple[str, Callable[[int], bytes], list[str]]] = [
        ("planted", lambda tasks: planted(1, tasks, tasks // 16, 0.6), []),
        ("rovers", many_rovers, ["--best-effort"]),
    ]
    rows = []
    with tempfile.NamedTemporaryFile(suffix=".yaml") as file:
        for kind, make, options in kinds:
            runs = []
            for tasks in (500, 5000):
                Path(file.name).write_bytes(make(tasks))
                runs.append(ours(file.name, *options))
            (seconds, memory, small), (more_seconds, more_memory, large) = runs
            edges = [*small["edges"], *large["edges"]]
            guaranteed = f"{mean(edge.get('guaranteed', True) for edge in edges):.0%}"
            times = [seconds, more_seconds, more_seconds / seconds]
            rows.append([kind, guaranteed, *times, memory, more_memory, more_memory / memory])
    headings = ["500 (s)", "5,000 (s)", "growth", "500 (MB)", "5,000 (MB)", "growth"]
    return table(["", "edges guaranteed", *headings], rows)
