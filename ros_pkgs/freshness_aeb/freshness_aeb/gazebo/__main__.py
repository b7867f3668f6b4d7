"""Drives one scenario under each schedule, prints the outcomes and plots them."""

import argparse
import sys

import yaml

from freshness_testing.clock import MS
from freshness_testing.figures import table

from .outcome import Outcome
from .plot import plot
from .run import drive
from .scenario import NAMES, Scenario
from .system import SCHEDULES


def summary(drives: dict[str, Outcome]) -> str:
    edges = [f"{edge} (ms)" for edge in drives["ours"].ages]
    rows = [
        [
            name,
            *(max(age for _, age in ages) / MS for ages in outcome.ages.values()),
            outcome.reaction_ms or "-",
            outcome.least_gap,
            outcome.impact_kmh,
        ]
        for name, outcome in drives.items()
    ]
    return table(["schedule", *edges, "reaction (ms)", "least gap (m)", "impact (km/h)"], rows)


def main() -> None:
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
    print(summary(drives))
    path = given.output or f"{scenario.name}.png"
    plot(f"{scenario.name} at {speed:g} km/h, seed {given.seed}", drives, path)
    print(f"Wrote {path}")


if __name__ == "__main__":
    main()
