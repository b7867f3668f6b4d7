"""Processes that die, stall or disagree, and a schedule that changes under a running robot."""

import itertools
import os
import random
import re
import signal
import sys

import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from freshness_msgs.msg import EdgeStatus
from std_srvs.srv import SetBool

from freshness_testing.clock import MS
from freshness_testing.simulation import Simulation
from support.native import build_library

SYSTEM = """
version: 1
cores: 2
tasks:
  imu:   {wcet: 1ms, offset: 3ms}
  brake: {wcet: 1ms, period: 20ms, offset: 7ms}
edges: [{from: imu, to: brake, topic: /imu, latency: 1ms, max_age: 10s}]
"""
MOVED = SYSTEM.replace("offset: 3ms", "offset: 12ms").replace("offset: 7ms", "offset: 16ms")
EDGE = "imu -> brake"
KINDS = ["executor", "preloaded"]


def at(offset):
    return lambda job: job.gated and job.release_ns % (20 * MS) == offset * MS


class Chain:
    """The IMU is on one kind of gate, and the brake on the other."""

    def __init__(self, robot, brake_kind="preloaded", **parameters):
        self.robot, self.path = robot, robot.file(SYSTEM)
        (imu_kind,) = set(KINDS) - {brake_kind}
        clock = {"use_sim_time": bool(parameters.get("lock_step"))}
        self.starts = {
            "coordinator": lambda: robot.coordinator(self.path, **clock),
            "monitor": lambda: robot.monitor(**clock),
            "imu": lambda: robot.stage(imu_kind, "imu", **parameters),
            "brake": lambda: robot.stage(brake_kind, "brake", inputs="/imu", **parameters),
        }
        self.processes = {name: start() for name, start in self.starts.items()}

    def restart(self, name):
        self.processes[name] = self.starts[name]()

    def wait_until_well(self):
        self.robot.next_jobs("imu", 3, at(3))
        self.robot.next_jobs("brake", 3, lambda job: at(7)(job) and job.inputs)
        self.robot.edge(EDGE, lambda edge: edge.state == EdgeStatus.FRESH)
        return self


@pytest.mark.parametrize("seed", range(2))
def test_any_process_can_be_killed_and_restarted_in_any_order(robot, seed):
    chain, order = Chain(robot, KINDS[seed]).wait_until_well(), random.Random(seed)
    names = list(chain.starts)
    for victims in [[name] for name in names] + [order.sample(names, 3), order.sample(names, 4)]:
        for name in victims:
            chain.processes[name].stop(signal.SIGKILL)
        for name, offset in {"imu": 3, "brake": 7}.items():
            if name not in victims:
                robot.next_jobs(name, 15, at(offset))
        for name in order.sample(victims, len(victims)):
            chain.restart(name)
        chain.wait_until_well()


def test_a_preloaded_node_outlives_its_agent(robot):
    agent = robot.agent()
    robot.wait(lambda: any("freshness_agent" in name for name in robot.node.get_node_names()))
    chain = Chain(robot).wait_until_well()
    agent.stop(signal.SIGKILL)
    chain.processes["coordinator"].stop()
    robot.edge(EDGE, lambda edge: edge.state == EdgeStatus.SILENT)
    robot.agent()
    chain.wait_until_well()


def test_of_two_coordinators_the_first_wins_everywhere_and_it_is_reported(robot):
    chain = Chain(robot).wait_until_well()
    robot.coordinator(robot.file(MOVED, "moved.yaml"))
    robot.diagnostic(
        "coordinator", "another coordinator's schedule is in force", DiagnosticStatus.WARN
    )
    robot.diagnostic("coordinator", "2 coordinators are running", DiagnosticStatus.WARN)
    chain.wait_until_well()
    # A node that joins after the winner has died must still agree with the others.
    for name in ("coordinator", "imu"):
        chain.processes[name].stop()
    chain.restart("imu")
    chain.wait_until_well()
    assert robot.call("/freshness/reload").success
    robot.next_jobs("imu", 3, at(12))
    robot.next_jobs("brake", 3, at(16))


def test_a_reload_moves_little_and_a_second_coordinator_of_that_file_agrees(robot):
    path = robot.file(MOVED)
    first = robot.coordinator(path)
    before = robot.wait(robot.schedules)[-1]
    path.write_text(re.sub(r", offset: \d+ms", "", MOVED).replace("latency: 1ms", "latency: 3ms"))
    assert robot.call("/freshness/reload").success
    after = robot.wait(lambda: robot.schedules()[-1].id != before.id and robot.schedules()[-1])
    assert [task.slots[0].offset_ns / MS for task in after.tasks] == [12, 16]

    second = robot.coordinator(path)
    robot.wait(lambda: "2 coordinators are running" in second.output())
    assert "differs" not in first.output() + second.output()
    assert robot.schedules()[-1].id == after.id


def test_a_reload_switches_every_node_at_one_instant(robot):
    chain, time = Chain(robot, lock_step=True), Simulation(robot, ["imu", "brake"])
    tasks = ("imu", "brake")
    time.warm_up(lambda: all(any(job.gated for job in robot.jobs(task)) for task in tasks))
    time.run(100 * MS)
    chain.path.write_text(MOVED)
    reply = robot.call("/freshness/reload")
    revised = robot.wait(lambda: [schedule for schedule in robot.schedules() if schedule.revision])
    effective = revised[0].effective_ns
    assert reply.success and f"takes effect at 0.{effective:09}" in reply.message
    time.run(effective + 100 * MS)
    for task, before, after in [("imu", 3, 12), ("brake", 7, 16)]:
        robot.wait(lambda task=task: effective + 80 * MS <= robot.jobs(task)[-1].start_ns < 10**12)
        starts = [job.start_ns for job in robot.jobs(task) if job.start_ns < 10**12]
        for start in starts:
            assert start % (20 * MS) == (before if start < effective else after) * MS
        assert all(10 * MS <= b - a < 40 * MS for a, b in itertools.pairwise(starts))


def test_a_bad_or_infeasible_file_changes_nothing_and_the_reply_says_why(robot):
    chain = Chain(robot).wait_until_well()
    for text, cause in [
        (SYSTEM.replace("wcet: 1ms, period", "wcte: 1ms, period"), "system.yaml:6"),
        (SYSTEM.replace("10s", "1ms"), "No schedule exists"),
    ]:
        chain.path.write_text(text)
        reply = robot.call("/freshness/reload")
        assert not reply.success and cause in reply.message
    chain.wait_until_well()
    assert len(robot.wait(robot.schedules)) == 1


def test_a_reload_gives_up_a_guarantee_only_when_asked_to(robot):
    chain = Chain(robot).wait_until_well()

    def reload_with(bound):
        chain.path.write_text(SYSTEM.replace("10s", bound))
        return robot.call("/freshness/reload")

    def allow(value):
        robot.set_parameter("/freshness_coordinator", "reload_may_lose_guarantee", value)

    refusal = reload_with("1ms")
    assert not refusal.success and "reload_may_lose_guarantee" in refusal.message
    allow(True)
    assert reload_with("1ms").message.startswith("best-effort schedule")
    robot.diagnostic("coordinator", "not guaranteed: imu -> brake", DiagnosticStatus.WARN)
    allow(False)
    assert reload_with("500us").message.startswith("best-effort schedule")
    assert reload_with("10s").message.startswith("schedule")
    assert not reload_with("1ms").success


def test_gating_can_be_turned_off_and_on(robot):
    chain = Chain(robot).wait_until_well()
    assert robot.call("/freshness/set_gating", SetBool, data=False).success
    for task in ("imu", "brake"):
        robot.next_jobs(task, 5, lambda job: not job.gated)
    robot.status(
        lambda status: status.edges[0].jobs > 5 and not any(task.gated for task in status.tasks)
    )
    assert robot.call("/freshness/set_gating", SetBool, data=True).success
    chain.wait_until_well()
    robot.set_parameter("/freshness_coordinator", "gating", False)
    robot.next_jobs("imu", 5, lambda job: not job.gated)


def test_a_callback_that_panics_loses_only_its_own_job(robot):
    robot.coordinator(robot.file(SYSTEM))
    robot.monitor()
    imu = robot.stage("executor", "imu", panics_every=3)
    robot.diagnostic("node /imu", "a job of imu has panicked", DiagnosticStatus.WARN)
    robot.next_jobs("imu", 10, at(3))
    assert imu.stop() == 0


def test_a_middleware_that_never_ends_keeps_no_process_alive(robot):
    stuck = ["env", f"LD_PRELOAD={build_library('stuck', robot.folder)}"]
    chain = [
        robot.coordinator(robot.file(SYSTEM), prefix=stuck),
        robot.monitor(prefix=stuck),
        robot.agent(prefix=stuck),
        robot.stage("executor", "imu", prefix=stuck),
    ]
    robot.next_jobs("imu", 3, at(3))
    robot.wait(lambda: any("freshness_agent" in name for name in robot.node.get_node_names()))
    robot.status()
    for process in chain:
        assert process.stop() == 0 and "the middleware is stuck" in process.output()
    refused = robot.monitor(system=robot.file("version: 9", "bad.yaml"), prefix=stuck)
    robot.wait(refused.has_ended, "the monitor's end")
    assert refused.returncode == 2 and "bad.yaml:1" in refused.output()


def test_a_middleware_that_never_starts_keeps_no_command_waiting(robot):
    stuck = {"LD_PRELOAD": str(build_library("never_starts", robot.folder))}
    watch = robot.start("freshness", "watch", "--seconds", 1, environment=stuck)
    robot.wait(watch.has_ended, "the command's end")
    assert watch.returncode != 0 and "the middleware is stuck" in watch.output()


def test_a_stalled_monitor_holds_up_no_gate(robot):
    """More batches are sent than any queue to the monitor holds."""
    chain, time = Chain(robot, "executor", lock_step=True), Simulation(robot, ["imu", "brake"])
    time.warm_up(
        lambda: robot.jobs("brake") and robot.status().edges and robot.status().edges[0].jobs
    )
    chain.processes["monitor"].send_signal(signal.SIGSTOP)
    time.run(20_000 * MS, 20 * MS)
    robot.wait(lambda: 19_980 * MS < robot.jobs("brake")[-1].start_ns < 10**12)
    assert sum(job.start_ns < 10**12 for job in robot.jobs("brake")) == 1000
    chain.processes["monitor"].send_signal(signal.SIGCONT)
    robot.status()


def test_a_hog_on_every_cpu_makes_jobs_late_but_keeps_their_phase(robot):
    chain = Chain(robot).wait_until_well()
    spin = "import time\nend = time.time() + 120\nwhile time.time() < end: pass"
    hogs = [
        robot.start("taskset", "-c", cpu, sys.executable, "-c", spin)
        for cpu in os.sched_getaffinity(0)
    ]
    jobs = robot.next_jobs("brake", 100, at(7))
    for earlier, later in itertools.pairwise(jobs):
        assert later.release_ns - earlier.release_ns == (1 + later.skipped) * 20 * MS
    for hog in hogs:
        hog.stop(signal.SIGKILL)
    chain.wait_until_well()


def test_memory_and_descriptors_stay_flat_in_a_soak(robot):
    fast = (
        SYSTEM.replace("20ms", "2ms")
        .replace("1ms", "200us")
        .replace("3ms", "0")
        .replace("7ms", "1ms")
    )
    processes = [
        robot.agent(),
        robot.coordinator(robot.file(fast)),
        robot.monitor(),
        robot.stage("executor", "imu", period="2ms"),
    ]
    robot.wait(lambda: any("freshness_agent" in name for name in robot.node.get_node_names()))
    processes.append(robot.stage("preloaded", "brake", period="2ms", inputs="/imu"))

    def run(rounds):
        for _ in range(rounds):
            for gating in (False, True):
                robot.call("/freshness/set_gating", SetBool, data=gating)
                robot.status(
                    lambda status, on=gating: (
                        status.tasks and status.tasks[1].gated == on and status.edges[0].jobs > 1000
                    )
                )
            assert robot.call("/freshness/reload").success

    # The coordinator keeps the last six seconds of records.
    robot.next_jobs("brake", 5000)
    run(2)
    before = [process.footprint() for process in processes]
    run(6)
    for process, (memory, descriptors) in zip(processes, before, strict=True):
        assert process.footprint()[0] - memory < 1500, f"{process.args} has grown, in kB"
        # DDS opens files for a moment now and then, but a leak stays.
        robot.wait(
            lambda process=process, most=descriptors: process.footprint()[1] <= most,
            f"{process.args} to close its descriptors",
        )
