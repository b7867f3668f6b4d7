"""What each schedule does for the car, in Gazebo."""

import sys
from statistics import mean

from gazebo.run import SCHEDULES, drive
from gazebo.scenario import Scenario
from harness import MS
from harness.figures import table

SEEDS = range(4)
SLOWEST, FASTEST, HALVINGS = 58, 66, 5


def highest_safe_speed(scenario, schedule, seed):
    stops, hits = SLOWEST, FASTEST
    for _ in range(HALVINGS):
        middle = (stops + hits) / 2
        stops, hits = (
            (stops, middle)
            if drive(scenario, middle, schedule, seed).has_collided
            else (middle, hits)
        )
    assert stops > SLOWEST and hits < FASTEST, "the limit lies outside the range that was searched"
    return stops


def comparison():
    scenario, rows = Scenario.load("stationary"), []
    for schedule in SCHEDULES:
        print(f"Driving: {schedule}", file=sys.stderr)
        slow, fast = (
            [drive(scenario, speed, schedule, seed) for seed in SEEDS] for speed in (50, 70)
        )
        ages = [mean(age for it in slow for _, age in it.ages[edge]) / MS for edge in slow[0].ages]
        outcomes = [
            mean(it.reaction_ms for it in slow),
            mean(it.least_gap for it in slow),
            mean(it.impact_kmh for it in fast),
        ]
        rows.append(
            [
                schedule,
                *ages,
                *outcomes,
                mean(highest_safe_speed(scenario, schedule, seed) for seed in SEEDS[:2]),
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
