"""What each schedule does for the car, in Gazebo."""

import sys
from statistics import mean

from freshness_aeb.gazebo.outcome import Outcome
from freshness_aeb.gazebo.run import drive
from freshness_aeb.gazebo.scenario import Scenario
from freshness_aeb.gazebo.system import SCHEDULES
from freshness_testing.clock import MS
from freshness_testing.figures import table

SEEDS = range(4)
SLOWEST, FASTEST, HALVINGS = 58.0, 66.0, 5


def highest_safe_speed(scenario: Scenario, schedule: str, seed: int) -> float:
    stops, hits = SLOWEST, FASTEST
    for _ in range(HALVINGS):
        middle = (stops + hits) / 2
        if drive(scenario, middle, schedule, seed).has_collided:
            hits = middle
        else:
            stops = middle
    assert stops > SLOWEST and hits < FASTEST, "the limit lies outside the range that was searched"
    return stops


def mean_age_ms(outcomes: list[Outcome], edge: str) -> float:
    return mean(age for outcome in outcomes for _, age in outcome.ages[edge]) / MS


def mean_reaction_ms(outcomes: list[Outcome]) -> float:
    reactions = [outcome.reaction_ms for outcome in outcomes if outcome.reaction_ms is not None]
    assert len(reactions) == len(outcomes), "the car did not brake"
    return mean(reactions)


def comparison() -> str:
    scenario, rows = Scenario.load("stationary"), []
    for schedule in SCHEDULES:
        print(f"Driving: {schedule}", file=sys.stderr)
        slow = [drive(scenario, 50, schedule, seed) for seed in SEEDS]
        fast = [drive(scenario, 70, schedule, seed) for seed in SEEDS]
        safe_speeds = [highest_safe_speed(scenario, schedule, seed) for seed in SEEDS[:2]]
        rows.append(
            [
                schedule,
                *(mean_age_ms(slow, edge) for edge in slow[0].ages),
                mean_reaction_ms(slow),
                mean(outcome.least_gap for outcome in slow),
                mean(outcome.impact_kmh for outcome in fast),
                mean(safe_speeds),
            ]
        )
    headings = [
        "schedule",
        "IMU age (ms)",
        "vision age (ms)",
        "reaction (ms)",
        "gap from 50 km/h (m)",
        "impact from 70 km/h",
        "stops from (km/h)",
    ]
    return table(headings, rows)
