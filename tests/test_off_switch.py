"""Gating can always be turned off, and neither a reload nor a launch file stands in its way."""

import errno
import os

import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from rcl_interfaces.srv import GetParameters
from std_srvs.srv import Trigger

from freshness_testing.clock import MS
from freshness_testing.schedules import schedule_message

SYSTEM = "{version: 1, cores: 1, tasks: {imu: {wcet: 1ms, period: 20ms, offset: 3ms}}}"
MOVED = SYSTEM.replace("3ms", "9ms")
INFEASIBLE = SYSTEM.replace("wcet: 1ms", "wcet: 15ms").replace(
    "}}}", "}, b: {wcet: 15ms, period: 20ms}}}"
)


def by_parameter(robot, gating):
    assert robot.set_parameter("/freshness_coordinator", "gating", gating).successful


def by_service(robot, gating):
    robot.set_gating(gating)


def parameter(robot):
    reply = robot.call("/freshness_coordinator/get_parameters", GetParameters, names=["gating"])
    return reply.values[0].bool_value


def wait_for_gating(robot, gating):
    robot.wait(lambda: robot.schedules() and robot.schedules()[-1].gating == gating)
    robot.next_jobs("imu", 3, lambda job: job.gated == gating)
    return robot.schedules()[-1]


def block(robot, path):
    """Reading the file lasts until what this gives is written to and closed."""
    path.unlink(missing_ok=True)
    os.mkfifo(path)

    def once_it_is_being_read():
        try:
            return os.fdopen(os.open(path, os.O_WRONLY | os.O_NONBLOCK), "w")
        except OSError as error:
            assert error.errno == errno.ENXIO

    return lambda: robot.wait(once_it_is_being_read, "the file to be read")


def test_the_parameter_and_the_service_are_one_switch(robot):
    robot.coordinator(robot.file(SYSTEM))
    robot.stage("preloaded", "imu")
    wait_for_gating(robot, True)
    for switch, gating in [
        (by_service, False),
        (by_parameter, True),
        (by_parameter, False),
        (by_service, True),
        (by_parameter, False),
    ]:
        switch(robot, gating)
        assert parameter(robot) == gating
        assert (wait_for_gating(robot, gating).effective_ns == 0) == (not gating), "off is at once"
    assert robot.call("/freshness/reload").success
    assert not parameter(robot) and not wait_for_gating(robot, False).gating


@pytest.mark.parametrize("switch", [by_service, by_parameter])
def test_it_works_during_a_reload_which_then_leaves_it_off(robot, switch):
    path = robot.file(SYSTEM)
    robot.coordinator(path)
    robot.stage("executor", "imu")
    wait_for_gating(robot, True)
    opened = block(robot, path)
    reloads = robot.node.create_client(Trigger, "/freshness/reload")
    robot.wait(reloads.service_is_ready)
    reloads.call_async(Trigger.Request())
    with opened() as file:
        switch(robot, False)
        wait_for_gating(robot, False)
        file.write(MOVED)
    robot.wait(lambda: robot.schedules()[-1].tasks[0].slots[0].offset_ns == 9 * MS)
    assert not robot.schedules()[-1].gating and not parameter(robot)
    assert robot.schedules()[-1].effective_ns == 0, "it must not put off the order before it"


def test_a_start_with_gating_off_frees_the_nodes_even_with_no_schedule(robot):
    dead = robot.coordinator(robot.file(SYSTEM, "old.yaml"))
    robot.stage("preloaded", "imu")
    wait_for_gating(robot, True)
    dead.stop()
    robot.coordinator(robot.file(INFEASIBLE), gating=False)
    wait_for_gating(robot, False)


@pytest.mark.parametrize("system", [SYSTEM, INFEASIBLE], ids=["feasible", "infeasible"])
def test_it_frees_nodes_from_a_dead_coordinator_before_the_new_one_has_a_schedule(robot, system):
    dead = robot.coordinator(robot.file(SYSTEM, "old.yaml"))
    robot.stage("preloaded", "imu")
    wait_for_gating(robot, True)
    dead.stop()
    opened = block(robot, robot.folder / "new.yaml")
    robot.coordinator(robot.folder / "new.yaml", best_effort=False)
    with opened() as file:
        robot.set_gating(False)
        # With no task to its name, the timer is known only by its node.
        robot.wait(lambda: any(job.task != "imu" for job in robot.batches()[-1].jobs))
        assert not robot.batches()[-1].jobs[-1].gated
        file.write(system)
    robot.wait(lambda: robot.schedules()[-1].tasks)
    assert not robot.schedules()[-1].gating
    robot.set_gating(True)
    robot.next_jobs("imu", 3, lambda job: job.gated == (system == SYSTEM))


def test_the_parameter_follows_another_coordinator_that_is_in_force(robot):
    robot.coordinator(robot.file(SYSTEM))
    robot.wait(robot.schedules)
    others = schedule_message({"imu": (20 * MS, 0, MS)})
    others.gating, others.revision = False, 9
    robot.schedule_publisher().publish(others)
    robot.wait(lambda: not parameter(robot))


def test_a_launch_file_that_blocks_delays_no_gating_and_is_reported(robot):
    launch = robot.folder / "robot.launch.xml"
    opened = block(robot, launch)
    robot.coordinator(robot.file(SYSTEM), launch=launch, launch_time_limit="2s")
    robot.stage("executor", "imu")
    with opened():
        wait_for_gating(robot, True)
        robot.diagnostic("coordinator", "did not finish within 2s", DiagnosticStatus.WARN)
        robot.set_gating(False)
        wait_for_gating(robot, False)
