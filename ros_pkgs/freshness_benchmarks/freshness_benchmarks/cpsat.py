"""The peer for synthesis: OR-Tools CP-SAT, looking for static, non-preemptive offsets.

Usage: cpsat.py SYSTEM SECONDS first|best. Prints the outcome as JSON.
"""

import json
import math
import re
import sys
import time
from fractions import Fraction
from pathlib import Path
from typing import Any

import yaml
from ortools.sat.python import cp_model

WORKERS = 2
UNITS = {"ns": 1, "us": 10**3, "ms": 10**6, "s": 10**9}


def nanoseconds(text: str | int) -> int:
    match = re.fullmatch(r"([\d.]+)(\w*)", str(text))
    if not match:
        raise ValueError(f"not a duration: {text}")
    number, unit = match.groups()
    return int(Fraction(number) * UNITS[unit or "ns"])


def build(system: dict[str, Any]) -> tuple[cp_model.CpModel, cp_model.LinearExpr, int]:
    """The model, its summed age, and the length of its time step."""
    tasks = {
        name: [nanoseconds(task.get(key, 0)) for key in ("period", "wcet", "bcet")]
        for name, task in system["tasks"].items()
    }
    latencies = [nanoseconds(edge.get("latency", 0)) for edge in system["edges"]]
    # The coarsest step that loses no solution keeps the solver's domains small.
    step = math.gcd(*latencies, *(value for task in tasks.values() for value in task))
    tasks = {name: [value // step for value in task] for name, task in tasks.items()}
    hyperperiod = math.lcm(*(period for period, _, _ in tasks.values()))

    model = cp_model.CpModel()
    offsets: dict[str, cp_model.IntVar] = {}
    jobs, ages = [], []
    for name, (period, wcet, _) in tasks.items():
        # Turning a whole schedule changes nothing, so the first offset is 0.
        offsets[name] = model.new_int_var(0, period - 1 if offsets else 0, name)
        for job in range(-1, hyperperiod // period):
            jobs.append(model.new_fixed_size_interval_var(offsets[name] + job * period, wcet, ""))
    model.add_cumulative(jobs, [1] * len(jobs), system["cores"])

    for edge, latency in zip(system["edges"], latencies, strict=True):
        period, wcet, bcet = tasks[edge["from"]]
        consumer_period, consumer_wcet, _ = tasks[edge["to"]]
        repeat, lead = math.gcd(period, consumer_period), wcet + latency // step
        least = consumer_wcet + lead - bcet + period - repeat
        longest_wait = min(repeat - 1, nanoseconds(edge["max_age"]) // step - least)
        wait = model.new_int_var(0, max(0, longest_wait), "")
        turns = model.new_int_var(-(period + lead) // repeat - 1, consumer_period // repeat, "")
        model.add(offsets[edge["to"]] - offsets[edge["from"]] - lead == repeat * turns + wait)
        model.add(wait <= longest_wait)
        ages.append(least + wait)
    return model, sum(ages), step


def main(path: str, seconds: str, goal: str) -> None:
    model, summed_age, step = build(yaml.safe_load(Path(path).read_text()))
    if goal == "best":
        model.minimize(summed_age)
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = WORKERS
    solver.parameters.max_time_in_seconds = float(seconds)
    start = time.perf_counter()
    status = solver.solve(model)
    solved = status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    outcome = {
        "seconds": time.perf_counter() - start,
        "solved": solved,
        "optimal": status == cp_model.OPTIMAL,
        "summed_age_ns": solver.value(summed_age) * step if solved else None,
    }
    print(json.dumps(outcome))


if __name__ == "__main__":
    main(*sys.argv[1:])
