"""Tasks keep to a device's own clock, and let go of one that has none."""

import signal

import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from freshness_msgs.msg import EdgeStatus

from freshness_testing.clock import MS
from support import NODES, in_state

SYSTEM = """
version: 1
cores: 4
tasks:
  lidar:   {trigger: device, wcet: 1ms, period: 50ms, jitter: 2ms}
  planner: {typical: 2ms, wcet: 9ms, period: 50ms}
  control: {typical: 2ms, wcet: 9ms, period: 50ms}
edges:
  - {from: lidar, to: planner, topic: /lidar, latency: 1ms, max_age: 10s}
  - {from: planner, to: control, topic: /planner, latency: 1ms, max_age: 10s}
"""


def start_lidar(robot, preloaded=True, **clock):
    return robot.python(NODES / "worker.py", "lidar", preloaded, style="device", **clock)


def start_followers(robot, kind):
    coordinator = robot.coordinator(robot.file(SYSTEM))
    robot.monitor()
    robot.stage(kind, "planner", period="50ms", inputs="/lidar")
    robot.stage(kind, "control", period="50ms", inputs="/planner")
    return coordinator


def reads_this_cycles_sample(job):
    return job.gated and job.inputs and abs(job.release_ns - job.inputs[-1].published_ns) < 8 * MS


def wait_until_followed(robot):
    for task in ("planner", "control"):
        robot.next_jobs(task, 8, reads_this_cycles_sample)


def device(robot, text):
    def says_it(status):
        return status.devices and text in status.devices[0].detail

    return robot.status(says_it).devices[0]


def is_known_well(found):
    return "followed by 2 of 2 tasks" in found.detail and abs(found.drift_ppm + 4000) < 500


@pytest.mark.parametrize(("kind", "is_driver_hooked"), [("executor", False), ("preloaded", True)])
def test_a_device_is_followed_with_no_coordinator_and_after_a_restart(
    robot, kind, is_driver_hooked
):
    coordinator, lidar = start_followers(robot, kind), start_lidar(robot, is_driver_hooked)
    wait_until_followed(robot)
    robot.edge("lidar -> planner", in_state(EdgeStatus.FRESH))
    found = robot.status(lambda status: is_known_well(status.devices[0])).devices[0]
    assert found.followed and found.nominal_period_ns == 50 * MS
    assert abs(found.period_ns - 49.8 * MS) < 0.1 * MS and 0 < found.jitter_ns < 7 * MS
    # A stall of the machine loses the phase for a second.
    robot.wait(lambda: "followed by" in robot.command("watch", "--seconds", 1).output())

    coordinator.stop(signal.SIGKILL)
    lidar.stop()
    robot.diagnostic("device lidar", "it has stopped publishing", DiagnosticStatus.WARN)
    robot.next_jobs("control", 5, lambda job: not job.gated)
    start_lidar(robot, is_driver_hooked)
    wait_until_followed(robot)


@pytest.mark.parametrize(
    ("clock", "cause"),
    [({"jitter": 15 * MS}, "too erratic to have a phase"), ({"period": 40 * MS}, "more than 2%")],
    ids=["erratic", "other_rate"],
)
def test_a_device_that_cannot_be_followed_is_named_and_its_chain_runs_free(robot, clock, cause):
    start_followers(robot, "preloaded")
    start_lidar(robot, **clock)
    robot.diagnostic("device lidar", cause, DiagnosticStatus.WARN)
    assert not device(robot, cause).followed
    assert not any(job.gated for job in robot.next_jobs("control", 10))
