"""`freshness compare` measures against fresh phases, and always leaves the robot as it found it."""

import contextlib
import os
import signal
from itertools import count, groupby
from pathlib import Path

import pytest
from freshness_msgs.srv import Compare

from freshness_testing.clock import MS

pytestmark = pytest.mark.quiet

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


def phases_kept(robot, name):
    """Of the phases that a timer has been given, those at which it went on with gating off."""
    scattered = [schedule for schedule in robot.schedules() if schedule.best_effort]
    tasks = [task for schedule in scattered for task in schedule.tasks if task.name == name]
    turns = groupby(robot.jobs(name), lambda job: job.gated)
    while_off = [list(jobs) for is_gated, jobs in turns if not is_gated]
    releases = [jobs[len(jobs) // 2].release_ns for jobs in while_off if len(jobs) > 5]
    given = {task.slots[0].offset_ns for task in tasks}
    return {phase for phase in given if any((at - phase + MS) % PERIOD < 2 * MS for at in releases)}


def test_each_round_has_fresh_phases_and_ctrl_c_gives_the_figures_so_far(robot):
    own = start(robot)
    compare = robot.start("freshness", "compare", "--seconds", 600)
    for name in ("imu", "brake"):
        robot.wait(lambda name=name: len(phases_kept(robot, name)) >= 3, "three fresh phases")
    robot.wait(lambda: not robot.schedules()[-1].gating, "gating to be off")
    assert compare.stop() == 0, compare.output()
    assert "imu to brake takes " in compare.output().splitlines()[-1]
    wait_until_in_force(robot, own)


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


def switch_off_by_parameter(robot):
    robot.set_parameter("/freshness_coordinator", "gating", False)


@pytest.mark.parametrize(
    ("gating", "mode", "intervene", "why"),
    [
        (True, OFF, lambda robot: robot.call("/freshness/reload"), "is being read again"),
        (True, GATED, lambda robot: robot.set_gating(False), "someone else has switched gating"),
        (False, GATED, switch_off_by_parameter, "someone else has switched gating"),
    ],
    ids=["reload", "off switch", "parameter that was off already"],
)
def test_the_user_takes_the_switch_back(robot, gating, mode, intervene, why):
    robot.coordinator(robot.file(SYSTEM), gating=gating)
    robot.wait(robot.schedules)
    callers = count(1)

    def is_ended_by_the_user():
        """On a slow machine, the loan may run out first."""
        caller = next(callers)
        if not ask(robot, mode, caller).success:
            return False
        is_lent_once = "another comparison" in ask(robot, mode, caller=0).message
        intervene(robot)
        return is_lent_once and why in ask(robot, mode, caller).message

    robot.wait(is_ended_by_the_user, "the comparison to be ended")
    robot.wait(lambda: robot.schedules()[-1].gating == (mode == OFF), "the user's setting")


def test_a_coordinator_that_is_stopped_takes_the_switch_back_first(robot):
    coordinator = robot.coordinator(robot.file(SYSTEM))
    own = robot.wait(robot.schedules)[-1]
    assert ask(robot, OFF).success
    robot.wait(lambda: not robot.schedules()[-1].gating, "gating to be off")
    assert coordinator.stop() == 0
    robot.wait(lambda: robot.schedules()[-1].id == own.id, "the robot's own schedule")
