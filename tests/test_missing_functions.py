"""The hooks on an rcl that lacks a function, as another distribution's may."""

import shutil
import subprocess

import pytest
from std_msgs.msg import Float64

from freshness_testing.clock import MS
from freshness_testing.programs import PRELOADED, installed
from freshness_testing.schedules import schedule_message
from support.brake import Brake, schedule

pytestmark = pytest.mark.skipif(not shutil.which("patchelf"), reason="patchelf is not installed")


def without(robot, function):
    """The words before a program that is to run hooked, on the real rcl less this function."""
    copy, names = robot.folder / "librcl.so", robot.file(f"{function} gone\n", "names")
    rename = ["patchelf", "--rename-dynamic-symbols", names, "--output", copy]
    subprocess.run([*rename, installed("lib/librcl.so")], check=True)
    return [*PRELOADED, "env", f"LD_PRELOAD=libfreshness_preload.so {copy}"]


def start_sensor(robot, sensor, function):
    robot.schedule_publisher().publish(schedule_message({"sensor": (20 * MS, 7 * MS, MS)}, []))
    return robot.start(*without(robot, function), sensor, 20 * MS)


def wait_for_outputs(robot):
    outputs = robot.listen(Float64, "/level")
    outputs.clear()
    robot.wait(lambda: len(outputs) > 10, "the sensor's outputs")


@pytest.mark.parametrize(
    ("function", "loss", "is_gated"),
    [
        ("rcl_publisher_get_rmw_handle", "cannot be told from others", True),
        ("rcl_subscription_set_on_new_message_callback", "an input that it polls", True),
        ("rcl_subscription_get_actual_qos", "subscriptions cannot be held", True),
        ("rcl_client_get_service_name", "its services cannot be traced", True),
        ("rcl_timer_exchange_period", "timers cannot be moved", False),
        ("rcl_wait_set_add_event", "no callback can be held", False),
        ("rcl_timer_get_callback", "timers are neither gated nor measured", None),
    ],
)
def test_one_feature_is_lost_and_reported(robot, sensor, function, loss, is_gated):
    start_sensor(robot, sensor, function)

    def losses():
        notices = (notice for batch in robot.batches() for notice in batch.notices)
        return {notice for notice in notices if "for want of" in notice}

    robot.wait(lambda: any(batch.schedule_id for batch in robot.batches()), "the schedule")
    assert all(loss in notice and function in notice for notice in robot.wait(losses))
    wait_for_outputs(robot)
    if is_gated:
        robot.next_jobs("sensor", 5, lambda job: job.gated and job.release_ns % (20 * MS) == 7 * MS)
    else:
        assert not any(job.gated for batch in robot.batches() for job in batch.jobs)


def test_a_process_that_cannot_be_followed_at_all_says_so_and_runs(robot, sensor):
    process = start_sensor(robot, sensor, "rcl_subscription_get_topic_name")
    wait_for_outputs(robot)
    assert "neither gated nor measured, for want of rcl_subscription_get_topic" in process.output()
    assert process.stop() == 0


def test_a_subscription_that_cannot_be_held_runs_on_arrival(robot):
    prefix = without(robot, "rcl_take_serialized_message")
    brake = Brake(robot, "plain").start(schedule(on_data=True), on_data=True, prefix=prefix)
    assert brake.subscription_jobs(60, [9, 34, 49]) == [(9, 9), (34, 34), (49, 49)]
    brake.wait_for_notice("for want of rcl_take_serialized_message")
