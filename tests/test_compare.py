"""`freshness compare` measures against fresh phases, and always leaves the robot as it found it."""

import contextlib
import os
import signal
from itertools import groupby
from pathlib import Path

import pytest
from freshness_msgs.srv import Compare
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter

from freshness_testing.clock import MS

PERIOD = 50 * MS
SYSTEM = """{version: 1, cores: 2,
    tasks: {imu: {wcet: 2ms, period: 50ms}, brake: {wcet: 2ms, period: 50ms}},
    edges: [{from: imu, to: brake, topic: /imu, latency: 1ms, max_age: 20ms}]}"""
OFF, GATED = Compare.Request.OFF, Compare.Request.GATED


def start(robot, gating=True):
    """Gives the schedule that the robot has of its own."""
    robot.coordinator(robot.file(SYSTEM), gating=gating)
    robot.stage("preloaded", "imu", period="50ms")
    robot.stage("preloaded", "brake", period="50ms", inputs="/imu")
    robot.next_jobs("brake", 3, lambda job: job.gated == gating and job.inputs)
    return robot.wait(robot.schedules)[-1]


def wait_until_in_force(robot, schedule):
    robot.wait(lambda: robot.schedules()[-1].id == schedule.id, "the robot's own schedule")
    robot.next_jobs("brake", 3, lambda job: job.gated == schedule.gating)


def ask(robot, mode, caller=1):
    return robot.call("/freshness/compare", Compare, id=caller, mode=mode)


def test_each_round_has_fresh_phases_and_ctrl_c_gives_the_figures_so_far(robot):
    own = start(robot)
    compare = robot.start("freshness", "compare", "--seconds", 600)
    robot.wait(lambda: "Round 3: " in compare.output(), "three rounds")
    robot.wait(lambda: not robot.schedules()[-1].gating, "gating to be off")
    assert compare.stop() == 0, compare.output()
    assert "warning" not in compare.output()
    assert "imu to brake takes " in compare.output().splitlines()[-1]
    wait_until_in_force(robot, own)

    # While gating is off, each timer keeps the phase that it was last given.
    scattered = [schedule for schedule in robot.schedules() if schedule.best_effort][:3]
    for position, name in enumerate(["imu", "brake"]):
        given = [schedule.tasks[position].slots[0].offset_ns for schedule in scattered]
        runs = [
            list(jobs)
            for gated, jobs in groupby(robot.jobs(name), lambda job: job.gated)
            if not gated
        ]
        kept = [jobs[len(jobs) // 2].release_ns for jobs in runs if len(jobs) > 5]
        assert len(set(given)) == 3
        for offset in given:
            assert any((release - offset + MS) % PERIOD < 2 * MS for release in kept)


@pytest.mark.parametrize("gating", [True, False])
def test_its_death_leaves_the_robot_as_it_found_it(robot, gating):
    own = start(robot, gating)
    compare = robot.start("freshness", "compare", "--seconds", 600)
    robot.wait(lambda: robot.schedules()[-1].gating != gating, "gating to be switched")
    (listener,) = Path(f"/proc/{compare.pid}/task/{compare.pid}/children").read_text().split()
    # Stopped, the listener cannot tidy up for the command.
    os.kill(int(listener), signal.SIGSTOP)
    try:
        compare.stop(signal.SIGKILL)
        wait_until_in_force(robot, own)
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.kill(int(listener), signal.SIGCONT)


def test_the_user_takes_the_switch_back_and_no_second_comparison_gets_it(robot):
    robot.coordinator(robot.file(SYSTEM))
    own = robot.wait(robot.schedules)[-1]

    def set_parameter():
        off = Parameter("gating", value=False).to_parameter_msg()
        robot.call("/freshness_coordinator/set_parameters", SetParameters, parameters=[off])

    def borrow(caller, mode):
        assert ask(robot, mode, caller).success
        robot.wait(lambda: robot.schedules()[-1].gating == (mode == GATED))

    borrow(1, OFF)
    assert "another comparison is running" in ask(robot, OFF, caller=9).message
    assert robot.call("/freshness/reload").success
    robot.wait(lambda: robot.schedules()[-1].id == own.id)
    assert not ask(robot, OFF, caller=1).success

    # By the time of the parameter, the robot's own setting is off already.
    for caller, switch_off in enumerate([lambda: robot.set_gating(False), set_parameter], start=2):
        borrow(caller, GATED)
        switch_off()
        robot.wait(lambda: not robot.schedules()[-1].gating, "gating to be off")
        refusal = ask(robot, GATED, caller).message
        assert "the comparison was ended" in refusal and "silent" not in refusal
