"""The Gazebo scenarios. `./dev test gazebo` runs these, and `./dev test live` does not."""

import functools
import random
import signal
import subprocess
import sys

import pytest
from freshness_msgs.msg import Violation

from freshness_aeb.gazebo.run import drive, start_world
from freshness_aeb.gazebo.scenario import NAMES, Scenario
from freshness_aeb.gazebo.server import start_server
from freshness_aeb.gazebo.system import SCHEDULES
from freshness_testing.clock import MS

FAULTLESS = [
    scenario
    for scenario in map(Scenario.load, NAMES)
    if not scenario.faults and not scenario.target.side
]
# The least that the brakes give, in m/s², and the longest that our schedule takes to react:
# a period to see the threshold, the chain, and a period more for the closing speed.
DECELERATION, REACTION = 7.2, 0.054


@functools.cache
def driven(name, speed=50, schedule="ours", seed=0):
    return drive(Scenario.load(name), speed, schedule, seed)


def physics_allows_stopping(row, target):
    """From the state at the threshold, by kinematics alone."""
    gap, speed, ahead = row["gap"], row["speed"], row["target_speed"]
    for step in range(10_000):
        gap -= (speed - ahead) / 1000
        speed = max(0, speed - DECELERATION / 1000 * (step >= REACTION * 1000))
        ahead = max(0, ahead - target.deceleration / 1000)
        if gap <= 0:
            return False
    return True


def assert_monitor_agrees_with_the_simulator(outcome):
    for producer in ("imu", "vision"):
        assert outcome.ages[f"{producer} -> brake"] == outcome.recorded_ages(producer)


def assert_bounds_are_kept(outcome):
    assert not outcome.violations
    for edge, ages in outcome.ages.items():
        assert len(ages) > 20
        assert (
            max(age for _, age in ages) <= outcome.system.worst[edge] <= outcome.system.bounds[edge]
        )


@pytest.mark.parametrize(
    ("scenario", "speed"),
    [
        pytest.param(scenario, speed, id=f"{scenario.name}-{speed}")
        for scenario in FAULTLESS
        for speed in scenario.speeds_kmh
    ],
)
def test_gated_runs_keep_every_bound_and_stop_where_physics_allows(scenario, speed):
    outcome = driven(scenario.name, speed)
    assert_bounds_are_kept(outcome)
    assert_monitor_agrees_with_the_simulator(outcome)
    assert 0 < outcome.reaction_ms <= REACTION * 1000
    assert outcome.has_collided != physics_allows_stopping(outcome.threshold_row, scenario.target)


def test_a_clear_road_gives_no_braking():
    outcome = driven("clear_road")
    assert_bounds_are_kept(outcome)
    assert outcome.rows[-1]["gap"] < 0, "the parked car was passed"
    assert not any(row["brake"] for row in outcome.rows)


@pytest.mark.parametrize("name", ["stationary", "multi_rate"])
@pytest.mark.parametrize("schedule", SCHEDULES[:3])
def test_the_monitor_flags_exactly_the_stale_jobs_of_a_baseline(name, schedule):
    outcome = driven(name, 50, schedule)
    assert_monitor_agrees_with_the_simulator(outcome)
    stale = [
        (edge, age)
        for edge, ages in outcome.ages.items()
        for _, age in ages
        if age > outcome.system.bounds[edge]
    ]
    flagged = [(violation.edge, violation.age_ns) for violation in outcome.violations]
    assert stale and sorted(stale) == sorted(flagged)


@pytest.mark.parametrize(
    ("name", "cause"),
    [("vision_overrun", Violation.OVERRUN), ("sensor_dropout", Violation.MISSED_SAMPLE)],
)
def test_the_monitor_flags_a_fault_with_its_cause_and_the_car_still_brakes(name, cause):
    outcome = driven(name)
    assert_monitor_agrees_with_the_simulator(outcome)
    causes = [event.cause for event in outcome.violations if event.edge == "vision -> brake"]
    assert causes.count(cause) > len(causes) / 2
    for violation in outcome.violations:
        assert violation.stamp.sec == 0 and violation.stamp.nanosec > 200 * MS
    assert outcome.reaction_ms > driven("stationary", 50).reaction_ms


@pytest.mark.parametrize("schedule", ["ours", "free-running"])
def test_two_runs_with_one_seed_agree(schedule):
    first, second = (
        driven("stationary", 50, schedule),
        drive(Scenario.load("stationary"), 50, schedule),
    )
    assert (first.rows, first.ages) == (second.rows, second.ages)


def test_nothing_depends_on_lock_step():
    outcome = drive(Scenario.load("stationary"), 20, lock_step=False)
    assert not outcome.has_collided and outcome.rows[-1]["speed"] < 0.1
    assert {release % (20 * MS) for release in outcome.releases["brake"]} == {11 * MS}


def test_a_simulator_that_hangs_is_an_error(robot):
    bridge, server, _ = start_world(
        robot, Scenario.load("stationary"), 50, random.Random(0), 0, timeout="3s"
    )
    server.send_signal(signal.SIGSTOP)
    assert bridge.wait(60) == 2 and "Gazebo" in bridge.output()


def test_a_simulator_that_is_missing_is_an_error(robot, monkeypatch):
    monkeypatch.delenv("GAZEBO_ROOT")
    with pytest.raises(RuntimeError, match="Gazebo is not installed"):
        start_server(robot, "", 0)


def test_one_command_plots_a_scenario(tmp_path):
    command = [sys.executable, "-m", "freshness_aeb.gazebo", "stationary", "--speed", "20"]
    printed = subprocess.run(
        command, cwd=tmp_path, capture_output=True, text=True, check=True
    ).stdout
    assert all(f"| {name} " in printed for name in SCHEDULES)
    assert (tmp_path / "stationary.png").read_bytes().startswith(b"\x89PNG")
