"""Drives one scenario under each schedule, prints the outcomes and draws them side by side."""

import argparse
import sys
from pathlib import Path

from freshness_testing.clock import MS
from freshness_testing.figures import table

from .apart import drive_apart, pool
from .baselines import SCHEDULES
from .outcome import Outcome
from .plot import plot
from .run import system_of
from .scenario import NAMES, Scenario, ScenarioError, is_positive
from .server import command_for
from .world import Layout, world

HEADINGS = [
    "schedule",
    "reaction (ms)",
    "least gap (m)",
    "impact (km/h)",
    "scan to brake (ms)",
    "CPU (%)",
    "jitter (ms)",
]


def outcomes_table(drives: dict[str, Outcome]) -> str:
    rows = []
    for name, outcome in drives.items():
        log = outcome.log
        for_car = [outcome.reaction_ms, outcome.least_gap, outcome.impact_kmh]
        cells = [*for_car, log.scan_to_brake_ms, log.cpu_percent, log.jitter_ms]
        rows.append([name, *("-" if cell is None else cell for cell in cells)])
    return table(HEADINGS, rows)


def ages_table(drives: dict[str, Outcome]) -> str:
    def greatest(outcome: Outcome, edge: str) -> object:
        return max((age // MS for _, age in outcome.ages[edge]), default="-")

    edges = next(iter(drives.values())).system.edges
    rows = [
        [name, edge.bound // MS, *(greatest(outcome, name) for outcome in drives.values())]
        for name, edge in edges.items()
    ]
    return table(["greatest age (ms)", "bound", *drives], rows)


def arguments() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="./dev scenario", description=__doc__)
    parser.add_argument("scenario", help=f"a file, or one of {', '.join(NAMES)}")
    parser.add_argument("--speed", type=float, help="in km/h [default: the scenario's middle one]")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--schedule",
        action="append",
        choices=SCHEDULES,
        help="drive only this one; it may be repeated [default: all]",
    )
    parser.add_argument("--output", help="the picture to write [default: SCENARIO.png]")
    parser.add_argument("--world", type=Path, help="only write the world, for ros_gz_bridge")
    return parser


def run(given: argparse.Namespace) -> None:
    scenario = Scenario.load(given.scenario)
    system_of(scenario)
    speed = given.speed or scenario.speeds_kmh[len(scenario.speeds_kmh) // 2]
    layout = Layout.draw(scenario, speed, given.seed)
    if not is_positive(speed) or layout.target_back <= 0:
        raise ScenarioError(f"at {speed:g} km/h, the car is too slow for its target")
    if given.world:
        given.world.write_text(world(layout))
        return print(f"Wrote {given.world}. This opens it:\n{command_for(given.world)}")

    names = list(dict.fromkeys(given.schedule or SCHEDULES))
    print(f"Driving {scenario.name} at {speed:g} km/h: {', '.join(names)}", file=sys.stderr)
    with pool() as drivers:
        outcomes = drivers.map(lambda name: drive_apart(scenario, speed, name, given.seed), names)
        drives = dict(zip(names, outcomes, strict=True))
    print(f"{outcomes_table(drives)}\n\n{ages_table(drives)}\n")
    path = given.output or f"{scenario.name}.png"
    plot(f"{scenario.name} at {speed:g} km/h, seed {given.seed}", drives, path)
    print(f"Wrote {path}")


def main() -> None:
    parser = arguments()
    given = parser.parse_args()
    try:
        run(given)
    except ScenarioError as error:
        parser.error(f"{given.scenario} cannot be driven: {error}")
    except (OSError, RuntimeError, ValueError) as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
