"""Drives one scenario under each schedule, prints the outcomes and plots them."""

import argparse
import sys

import yaml
from matplotlib.figure import Figure

from harness import MS
from harness.figures import table

from .run import SCHEDULES, drive
from .scenario import KMH, NAMES, Scenario

COLOURS = dict(zip(SCHEDULES, ["#d55e00", "#e69f00", "#8c6bb1", "#0072b2"], strict=True))


def plot(title, drives, path):
    bounds = drives["ours"].system.bounds
    figure = Figure(figsize=(10, 4.2 + 1.3 * len(bounds)), layout="constrained")
    figure.suptitle(title, parse_math=False)
    panels = figure.subplot_mosaic(
        [["gap", "end"], ["speed", "onset"], *([it, it] for it in bounds)]
    )
    for name, outcome in drives.items():
        style = {"color": COLOURS[name], "label": name, "linewidth": 1.3}
        seconds = [row["ms"] / 1000 for row in outcome.rows]
        for panel in ("gap", "end"):
            panels[panel].plot(seconds, [row["gap"] for row in outcome.rows], **style)
        for panel in ("speed", "onset"):
            panels[panel].plot(seconds, [row["speed"] / KMH for row in outcome.rows], **style)
        for edge, ages in outcome.ages.items():
            panels[edge].plot([it[0] / 1e9 for it in ages], [it[1] / MS for it in ages], **style)
    for edge, bound in bounds.items():
        panels[edge].axhline(bound / MS, color="black", linestyle="--", linewidth=0.8)
        panels[edge].set(ylabel="Age (ms)", title=f"{edge}, with its bound", ylim=0)
    panels[edge].set_xlabel("simulated time (s)")
    ours, gaps = drives["ours"], [it.least_gap for it in drives.values()]
    end = ours.rows[-1]["ms"] / 1000
    panels["gap"].set(ylabel="gap (m)", title="the whole drive")
    panels["gap"].legend()
    panels["end"].set(
        title="the end, closer",
        xlim=(end - 0.7, end + 0.1),
        ylim=(min(gaps) - 0.1, max(gaps) + 0.8),
    )
    panels["speed"].set_ylabel("speed (km/h)")
    if ours.reaction_ms:
        onset, speed = ours.threshold_row["ms"] / 1000, ours.threshold_row["speed"] / KMH
        panels["onset"].axvline(onset, color="black", linestyle="--", linewidth=0.8)
        panels["onset"].set(
            title="from the threshold on, closer",
            xlim=(onset - 0.01, onset + 0.12),
            ylim=(speed - 3, speed + 0.3),
        )
    figure.savefig(path, dpi=90)


def main():
    parser = argparse.ArgumentParser(prog="./dev scenario", description=__doc__)
    parser.add_argument("scenario", help=f"a file, or one of {', '.join(NAMES)}")
    parser.add_argument("--speed", type=float, help="in km/h [default: the scenario's middle one]")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--output", help="the plot to write [default: SCENARIO.png]")
    given = parser.parse_args()
    try:
        scenario = Scenario.load(given.scenario)
    except (OSError, TypeError, AttributeError, yaml.YAMLError) as error:
        parser.error(f"{given.scenario} is not a scenario: {error}")
    speed = given.speed or scenario.speeds_kmh[len(scenario.speeds_kmh) // 2]
    if speed <= scenario.target.speed_kmh and not scenario.gap_m:
        parser.error("the car must be faster than its target")
    drives = {}
    for name in SCHEDULES:
        print(f"Driving {scenario.name} at {speed:g} km/h: {name}", file=sys.stderr)
        drives[name] = drive(scenario, speed, name, given.seed)
    edges = [f"{edge} (ms)" for edge in drives["ours"].ages]
    rows = [
        [
            name,
            *(max(age for _, age in it) / MS for it in outcome.ages.values()),
            outcome.reaction_ms or "-",
            outcome.least_gap,
            outcome.impact_kmh,
        ]
        for name, outcome in drives.items()
    ]
    print(table(["schedule", *edges, "reaction (ms)", "least gap (m)", "impact (km/h)"], rows))
    path = given.output or f"{scenario.name}.png"
    plot(f"{scenario.name} at {speed:g} km/h, seed {given.seed}", drives, path)
    print(f"Wrote {path}")


if __name__ == "__main__":
    main()
