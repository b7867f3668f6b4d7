"""What each schedule does for the car, in Gazebo."""

import functools
import random
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import fmean

from freshness_aeb.gazebo.apart import drive_apart, pool
from freshness_aeb.gazebo.baselines import FREE_RUNNING, ON_ARRIVAL, OURS, SCHEDULES
from freshness_aeb.gazebo.outcome import Outcome
from freshness_aeb.gazebo.scenario import KMH, Scenario
from freshness_testing.figures import percentile, table

SEEDS = range(20)
RESAMPLES = 10_000
# The highest speed from which the car stops is found to this, in km/h.
SPEED_STEP = 0.5
# In m/s². It only says where that search begins.
DECELERATION = 7.4


@dataclass(frozen=True)
class Trial:
    """One seed under one schedule."""

    reaction: float
    gap: float
    impact: float
    scan_to_brake: float
    cpu: float
    jitter: float
    stops_from: float | None


Trials = dict[str, list[Trial]]


def highest_safe_speed(has_collided: Callable[[float], bool], guess: float) -> float:
    """The car is driven at that speed and stops, and is driven one step faster and does not."""
    hits = functools.cache(has_collided)
    speed = guess // SPEED_STEP * SPEED_STEP
    while hits(speed):
        speed -= SPEED_STEP
    while not hits(speed + SPEED_STEP):
        speed += SPEED_STEP
    return speed


def guess_safe_speed(outcome: Outcome) -> float:
    """The time to collision at which it brakes hardly depends on its speed."""
    assert outcome.braking_row
    return 2 * DECELERATION * outcome.braking_row["gap"] / outcome.braking_row["speed"] / KMH


def trial(scenario: Scenario, speed: float, schedule: str, searches: bool, seed: int) -> Trial:
    def has_collided(other_speed: float) -> bool:
        return drive_apart(scenario, other_speed, schedule, seed).has_collided

    outcome = drive_apart(scenario, speed, schedule, seed)
    reaction, log = outcome.reaction_ms, outcome.log
    assert reaction is not None and log.scan_to_brake_ms and log.jitter_ms is not None
    return Trial(
        reaction,
        outcome.least_gap,
        outcome.impact_kmh,
        log.scan_to_brake_ms,
        log.cpu_percent,
        log.jitter_ms,
        highest_safe_speed(has_collided, guess_safe_speed(outcome)) if searches else None,
    )


def trials_of(name: str, speed: float, searches: bool = False) -> Trials:
    scenario, trials = Scenario.load(name), {}
    with pool() as drivers:
        for schedule in SCHEDULES:
            print(f"Driving {name}: {schedule}", file=sys.stderr)
            one = functools.partial(trial, scenario, speed, schedule, searches)
            trials[schedule] = list(drivers.map(one, SEEDS))
    return trials


def interval(figure: Callable[[Sequence[int]], float], digits: int) -> str:
    """A figure of all the seeds, with its 95% confidence interval by the bootstrap."""
    chance = random.Random(0)
    resampled = [figure(chance.choices(SEEDS, k=len(SEEDS))) for _ in range(RESAMPLES)]
    low, high = percentile(resampled, 2.5), percentile(resampled, 97.5)
    return f"{figure(SEEDS):.{digits}f} ({low:.{digits}f} to {high:.{digits}f})"


def mean_of(trials: list[Trial], figure: str, seeds: Sequence[int] = SEEDS) -> float:
    return fmean(getattr(trials[seed], figure) for seed in seeds)


def mean_cell(trials: list[Trial], figure: str, digits: int) -> str:
    return interval(functools.partial(mean_of, trials, figure), digits)


def ratio_cell(trials: list[Trial], peer: list[Trial], figure: str) -> str:
    return interval(lambda seeds: mean_of(trials, figure, seeds) / mean_of(peer, figure, seeds), 2)


def outcomes_table(title: str, trials: Trials) -> str:
    columns: dict[str, Callable[[list[Trial]], object]] = {
        "reaction (ms)": lambda own: mean_cell(own, "reaction", 0),
        "reaction / on arrival": lambda own: ratio_cell(own, trials[ON_ARRIVAL], "reaction"),
        "gap (m)": lambda own: mean_cell(own, "gap", 2),
    }
    if any(one.impact for own in trials.values() for one in own):
        columns["hits"] = lambda own: f"{sum(one.impact > 0 for one in own)} of {len(own)}"
        columns["impact (km/h)"] = lambda own: mean_cell(own, "impact", 1)
    if trials[OURS][0].stops_from:
        columns["stops from (km/h)"] = lambda own: mean_cell(own, "stops_from", 1)
    rows = [[name, *(cell(own) for cell in columns.values())] for name, own in trials.items()]
    return table([title, *columns], rows)


def costs_table(title: str, trials: Trials) -> str:
    rows = [
        [
            name,
            mean_cell(own, "scan_to_brake", 0),
            ratio_cell(own, trials[ON_ARRIVAL], "scan_to_brake"),
            f"{mean_of(own, 'cpu'):.0f}",
            f"{mean_of(own, 'jitter'):.1f}",
        ]
        for name, own in trials.items()
    ]
    headings = ["scan to brake (ms)", "scan to brake / on arrival", "CPU (%)", "jitter (ms)"]
    return table([title, *headings], rows)


def median_seed(trials: Trials) -> str:
    """By what ours gains on free-running timers. Of two middle seeds, the one that gains less."""
    pairs = zip(trials[FREE_RUNNING], trials[OURS], strict=True)
    gains = sorted(
        (stock.reaction - ours.reaction, seed) for seed, (stock, ours) in enumerate(pairs)
    )
    gain, seed = gains[(len(gains) - 1) // 2]
    return (
        f"Ours reacts {gains[0][0]:.0f} to {gains[-1][0]:.0f} ms sooner than free-running timers. "
        f"Seed {seed} is the median, with {gain:.0f} ms."
    )


def comparison() -> str:
    pedestrian = trials_of("stack_pedestrian", 35, searches=True)
    paper = trials_of("stationary", 50)
    return "\n\n".join(
        [
            outcomes_table("pedestrian, 35 km/h", pedestrian),
            median_seed(pedestrian),
            costs_table("the stack", pedestrian),
            outcomes_table("stationary, 50 km/h", trials_of("stack_stationary", 50)),
            outcomes_table("paper's car, 50 km/h", paper),
            costs_table("paper's car", paper),
        ]
    )
