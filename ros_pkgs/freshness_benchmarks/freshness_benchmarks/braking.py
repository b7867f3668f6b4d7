"""What each schedule does for the car, in Gazebo."""

import functools
import random
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import fmean

from freshness_aeb.gazebo.apart import drive_apart, pool
from freshness_aeb.gazebo.baselines import DOUBLE_RATE, FREE_RUNNING, ON_ARRIVAL, OURS, SCHEDULES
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
    command_rate: float
    jitter: float
    monitor_agrees: bool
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
        1000 / fmean(log.command_intervals()),
        log.jitter_ms,
        all(outcome.ages[edge] == ages for edge, ages in log.ages_by_edge(outcome.system).items()),
        highest_safe_speed(has_collided, guess_safe_speed(outcome)) if searches else None,
    )


def trials_of(name: str, speed: float, searches: bool = False) -> Trials:
    scenario, trials = Scenario.load(name), {}
    with pool() as drivers:
        for schedule in SCHEDULES:
            one = functools.partial(trial, scenario, speed, schedule, searches)
            trials[schedule] = list(drivers.map(one, SEEDS))
            reaction = mean_of(trials[schedule], "reaction")
            print(f"{name}, {schedule}: reacts in {reaction:.0f} ms", file=sys.stderr)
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
        "/ on arrival": lambda own: ratio_cell(own, trials[ON_ARRIVAL], "reaction"),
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
            f"{mean_of(own, 'command_rate'):.0f}",
            f"{mean_of(own, 'jitter'):.1f}",
        ]
        for name, own in trials.items()
    ]
    headings = [
        "scan to brake (ms)",
        "/ on arrival",
        "work (% of a core)",
        "commands (Hz)",
        "jitter (ms)",
    ]
    return table([title, *headings], rows)


def gain_on(peer: str, trials: Trials) -> str:
    """Seed by seed, since each seed has the same scans and the same hazard under every schedule."""
    gains = [
        theirs.reaction - ours.reaction
        for theirs, ours in zip(trials[peer], trials[OURS], strict=True)
    ]
    mean = interval(lambda seeds: fmean(gains[seed] for seed in seeds), 0)
    # Of two middle seeds, the one that gains less.
    median = sorted(SEEDS, key=gains.__getitem__)[(len(SEEDS) - 1) // 2]
    return (
        f"Against {peer}, ours gains {mean} ms, and is later in {sum(gain < 0 for gain in gains)} "
        f"seeds. Seed {median} is the median, with {gains[median]:.0f} ms."
    )


def report(title: str, trials: Trials) -> str:
    every = [one for own in trials.values() for one in own]
    agreed = sum(one.monitor_agrees for one in every)
    remarks = [
        *(gain_on(peer, trials) for peer in (FREE_RUNNING, DOUBLE_RATE)),
        f"The monitor's ages equal the simulator's in {agreed} of {len(every)} drives.",
    ]
    return "\n\n".join(
        [outcomes_table(title, trials), costs_table(title, trials), "\n".join(remarks)]
    )


def comparison() -> str:
    reports = []
    for title, name, speed, searches in [
        ("pedestrian, 35 km/h", "stack_pedestrian", 35, True),
        ("stationary, 50 km/h", "stack_stationary", 50, False),
        ("paper's car, 50 km/h", "stationary", 50, False),
    ]:
        reports.append(report(title, trials_of(name, speed, searches)))
        # It takes an hour, so what is known is shown meanwhile.
        print(reports[-1], file=sys.stderr)
    return "\n\n".join(reports)
