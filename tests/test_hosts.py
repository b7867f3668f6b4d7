"""Two hosts, each a network namespace, and clocks that are wrong or that step."""

import itertools
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from freshness_msgs.msg import EdgeStatus

from freshness_testing.clock import MS
from freshness_testing.programs import STAGE
from support import EXACT, NODES, ROOT

SYSTEM = """
version: 1
clock_error: 2ms
hosts: {front: {cores: 1}, rear: {cores: 1}}
tasks:
  imu:   {wcet: 1ms, host: front, offset: 0}
  brake: {wcet: 1ms, host: rear, period: 20ms, offset: 12ms}
edges: [{from: imu, to: brake, topic: /imu, latency: 8ms, max_age: 900ms}]
"""
WITH_DEVICE = SYSTEM.replace("offset: 0", "trigger: device, period: 20ms").replace(
    ", offset: 12ms", ""
)
HAS_NAMESPACES = (
    os.access("/dev/net/tun", os.W_OK)
    and not subprocess.run(["unshare", "-nm", "true"], capture_output=True).returncode
)
needs_namespaces = pytest.mark.skipif(
    not HAS_NAMESPACES, reason="network namespaces are not allowed here"
)


class WrongClock:
    """A system clock that is off by some seconds, for the processes started with `prefix`."""

    def __init__(self, robot):
        self.path = robot.folder / "faketime"
        self.set(0)
        library = next(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"))
        settings = [
            f"FAKETIME_TIMESTAMP_FILE={self.path}",
            "FAKETIME_NO_CACHE=1",
            "FAKETIME_DONT_FAKE_MONOTONIC=1",
        ]
        self.prefix = ["env", f"LD_PRELOAD={library}", *settings]

    def set(self, seconds):
        replace(self.path, f"{seconds:+}\n")


def replace(path, text):
    path.with_suffix(".new").write_text(text)
    path.with_suffix(".new").rename(path)


class Network:
    """The IMU is in front. The brake, the coordinator and the monitor are at the rear."""

    def __init__(self, robot, front_prefix=(), has_device=False):
        self.robot, self.settings = robot, robot.folder / "wire"
        self.set(delay=0.003, loss=0)
        alone = "mount -t tmpfs tmpfs /dev/shm && echo ready && exec sleep 600"
        hosts = [robot.start("unshare", "--net", "--mount", "sh", "-c", alone) for _ in range(2)]
        robot.wait(lambda: all("ready" in host.output() for host in hosts))
        wire = robot.start(
            sys.executable,
            "-I",
            ROOT / "tests/support/wire.py",
            self.settings,
            *(host.pid for host in hosts),
        )
        robot.wait(lambda: "plugged in" in wire.output())
        front, rear = (
            [
                "nsenter",
                "--net",
                "--mount",
                "--target",
                host.pid,
                "env",
                "ROS_AUTOMATIC_DISCOVERY_RANGE=SUBNET",
            ]
            for host in hosts
        )
        robot.coordinator(robot.file(WITH_DEVICE if has_device else SYSTEM), prefix=rear)
        robot.monitor(prefix=rear)
        if has_device:
            clock = {"period": 19_900_000, "jitter": 200_000}
            robot.python(NODES / "worker.py", "imu", True, prefix=front, style="device", **clock)
        else:
            robot.run("freshness_aeb", "stage", "imu", prefix=[*front, *front_prefix])
        robot.python(STAGE, "brake", preloaded=True, prefix=rear, inputs="/imu")
        self.rear = rear
        self.watch = self.start_watch()

    def start_watch(self, *settings):
        return self.robot.start(*self.rear, *settings, "freshness", "watch", "--format", "json")

    def set(self, delay, loss):
        replace(self.settings, f"{delay} {loss}")

    def status(self, condition):
        seen = self.watch.output().count("\n")

        def find():
            new_lines = self.watch.output().split("\n")[seen:-1]
            latest = json.loads(new_lines[-1]) if new_lines else {}
            if latest.get("edges") and condition(latest["edges"][0], latest["tasks"]):
                return latest
            return None

        status = self.robot.wait(find, "a status from the rear")
        return status["edges"][0], status["tasks"]

    def wait_until_well(self):
        return self.status(
            lambda edge, tasks: edge["state"] == "fresh" and all(task["gated"] for task in tasks)
        )


@needs_namespaces
def test_a_device_is_followed_from_another_host(robot):
    network = Network(robot, has_device=True)
    # At any phase, half the ages would be above 15 ms.
    network.status(
        lambda edge, tasks: tasks[1]["gated"] and edge["jobs"] > 300 and edge["median_ns"] < 13 * MS
    )
    assert '"followed":true' in network.watch.output()


def listens_by_shared_memory(command):
    (listener,) = Path(f"/proc/{command.pid}/task/{command.pid}/children").read_text().split()
    return "/dev/shm/fastrtps" in Path(f"/proc/{listener}/maps").read_text()


@needs_namespaces
def test_a_command_offers_the_robot_no_shared_memory_unless_it_is_told_to(robot):
    """Fast DDS may stall a node that opens it."""
    network = Network(robot)
    told_to = network.start_watch("FASTDDS_BUILTIN_TRANSPORTS=DEFAULT")
    robot.wait(lambda: all('"edges"' in watch.output() for watch in (network.watch, told_to)))
    assert not listens_by_shared_memory(network.watch)
    assert listens_by_shared_memory(told_to)


def test_nor_does_it_with_discovery_on_localhost_only(robot):
    robot.stage("preloaded", "imu")
    robot.wait(robot.batches, "job records")
    audit = robot.start("freshness", "audit", "--seconds", 600)
    robot.wait(lambda: "Watching" in audit.output(), "the audit to hear the node")
    assert not listens_by_shared_memory(audit)


@needs_namespaces
def test_delay_loss_and_a_partition_that_heals(robot):
    network = Network(robot)
    edge, _ = network.wait_until_well()
    assert edge["median_ns"] >= 3 * MS
    network.status(lambda edge, _: edge["method"] == EXACT)

    network.set(delay=0.003, loss=0.2)
    missed = network.wait_until_well()[1][1]["inputs_missed"]
    network.status(lambda _, tasks: tasks[1]["inputs_missed"] > missed + 5)

    network.set(delay=0.003, loss=1)
    _, (imu, brake) = network.status(lambda edge, _: edge["state"] == "silent")
    _, during = network.status(lambda _, tasks: tasks[1]["jobs"] > brake["jobs"] + 100)
    assert during[1]["gated"] and during[0]["jobs"] == imu["jobs"]

    network.set(delay=0.003, loss=0)
    network.wait_until_well()
    network.status(lambda _, tasks: tasks[0]["jobs"] > imu["jobs"] + 100 and tasks[0]["gated"])


@needs_namespaces
def test_skew_beyond_the_stated_error_is_reported_either_way(robot):
    clock = WrongClock(robot)
    clock.set(0.001)
    network = Network(robot, clock.prefix)
    network.wait_until_well()
    for offset, way in [(0.03, "ahead of"), (-0.03, "behind")]:
        clock.set(offset)
        network.status(
            lambda edge, _, way=way: edge["state"] == "clock_skew" and way in edge["detail"]
        )
    clock.set(0)
    network.wait_until_well()


@pytest.mark.parametrize("step", [-5, 5])
def test_a_system_clock_that_steps_stops_no_node_and_raises_no_alarm(robot, step):
    clock = WrongClock(robot)
    robot.coordinator(robot.file(SYSTEM.replace("900ms", "4s")))
    robot.monitor(prefix=clock.prefix)
    robot.run("freshness_aeb", "stage", "imu", prefix=clock.prefix)
    robot.python(STAGE, "brake", preloaded=True, prefix=clock.prefix, inputs="/imu")
    robot.edge("imu -> brake", lambda edge: edge.state == EdgeStatus.FRESH)
    for task in ("imu", "brake"):
        robot.next_jobs(task, 3, lambda job: job.gated)
    before = {task: len(robot.jobs(task)) - 1 for task in ("imu", "brake")}
    clock.set(step)
    jobs = robot.edge("imu -> brake").jobs
    edge = robot.edge(
        "imu -> brake", lambda edge: edge.jobs > jobs + 100 and edge.state == EdgeStatus.FRESH
    )
    assert edge.violations == 0
    for task, offset in [("imu", 0), ("brake", 12 * MS)]:
        releases = [job.release_ns for job in robot.jobs(task)[before[task] :]]
        assert {release % (20 * MS) for release in releases} == {offset}
        # A timer that waited for the clock to come round again would show no jump.
        jumps = [b - a for a, b in itertools.pairwise(releases) if abs(b - a) > 2_500 * MS]
        assert len(jumps) == 1 and jumps[0] * step > 0
