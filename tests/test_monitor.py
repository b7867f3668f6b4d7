"""The monitor alone, on nodes with nothing installed in them, and the tools that read it."""

import itertools
import json
import re
import signal
import time

import pytest
from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticStatus
from freshness_msgs.msg import (
    Ages,
    Callback,
    EdgeStatus,
    JobRecord,
    JobRecords,
    Sample,
    Status,
    Violation,
)
from rcl_interfaces.srv import GetParameters
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import Imu
from std_msgs.msg import Float64

from freshness_rqt.states import look
from freshness_testing.clock import MS, stamp
from freshness_testing.schedules import schedule_message
from freshness_testing.simulation import Simulation
from support import NODES, in_state

SYSTEM = """
version: 1
cores: 2
tasks: {imu: {wcet: 1ms}, brake: {wcet: 1ms, period: 20ms}}
edges: [{from: imu, to: brake, topic: /imu, latency: 1ms, max_age: BOUND}]
"""
EDGE = "imu -> brake"


def watch(robot, bound="10s", **parameters):
    return robot.monitor(system=robot.file(SYSTEM.replace("BOUND", bound)), **parameters)


def drive(robot, stamped, qos=10):
    """Publishes as a driver would, while the client spins."""
    if not hasattr(robot, "driver"):
        robot.driver = robot.another_node("imu")
    publisher = robot.driver.create_publisher(Imu, "/imu", qos)

    def publish():
        message = Imu()
        message.header.stamp = stamped()
        publisher.publish(message)

    return robot.node.create_timer(0.02, publish)


def test_plain_nodes_are_measured_from_the_stamp_to_the_consumers_output(robot):
    watch(robot)
    drive(robot, lambda: stamp(time.time_ns() - 5_000 * MS))
    robot.stage("plain", "brake", inputs="/imu")
    edge = robot.edge(EDGE, in_state(EdgeStatus.FRESH))
    assert edge.method == "from the header stamp to the consumer's output"
    assert edge.median_ns >= 4_990 * MS
    plotted = robot.listen(Float64, "/freshness/age/imu/brake")
    assert robot.wait(lambda: plotted)[0].data >= 5_000

    robot.set_parameter("/freshness_monitor", "near_bound", 0.4)
    robot.diagnostic(EDGE, "near its bound", DiagnosticStatus.WARN)


@pytest.mark.parametrize(
    ("node", "name", "value", "reason"),
    [
        ("monitor", "hold", 5, "a duration with its unit"),
        ("monitor", "near_bound", "most", "a number"),
        ("monitor", "system", "other.yaml", "while the node runs"),
        ("monitor", "misspelt", 1, "while the node runs"),
        ("coordinator", "gating", "no", "true or false"),
        ("coordinator", "use_sim_time", True, "while the node runs"),
    ],
)
def test_a_setting_that_would_not_count_is_refused(robot, node, name, value, reason):
    getattr(robot, node)(system=robot.file(SYSTEM.replace("BOUND", "10s")))
    robot.diagnostic(node, "")

    def current():
        return robot.call(f"/freshness_{node}/get_parameters", GetParameters, names=[name])

    before, verdict = current(), robot.set_parameter(f"/freshness_{node}", name, value)
    assert not verdict.successful and reason in verdict.reason
    assert current() == before


def test_with_no_header_the_monitor_says_that_it_used_the_instant_of_publishing(robot, sensor):
    system = SYSTEM.replace("BOUND", "10s").replace("/imu", "/level").replace("brake", "gauge")
    robot.monitor(system=robot.file(system.replace("imu", "sensor")))
    robot.start(sensor, 20 * MS)
    robot.python(NODES / "gauge.py")
    edge = robot.edge("sensor -> gauge", in_state(EdgeStatus.FRESH))
    assert edge.method == "from the instant of publishing to the consumer's output"


def test_a_consumer_that_cannot_be_seen_is_never_ok(robot):
    watch(robot, "1s")
    lateness = [0]
    drive(robot, lambda: stamp(time.time_ns() - lateness[0]))
    robot.edge(
        EDGE,
        lambda edge: (edge.state, edge.detail) == (EdgeStatus.SILENT, "there is no node /brake"),
    )
    silent = robot.another_node("brake")
    silent.create_subscription(Imu, "/imu", lambda _: None, 10)
    edge = robot.edge(EDGE, in_state(EdgeStatus.UNOBSERVED))
    assert edge.method == "from the header stamp to its arrival at the monitor"
    lateness[0] = 2_000 * MS
    robot.edge(EDGE, in_state(EdgeStatus.STALE))


def test_odd_stamps_are_named_and_never_become_ages(robot):
    watch(robot)
    robot.stage("plain", "brake", inputs="/imu")
    stamped = [lambda: Time()]
    drive(robot, lambda: stamped[0]())
    for make, state, cause in [
        (lambda: Time(), EdgeStatus.INVALID_STAMP, "its stamp is 0"),
        (lambda: Time(sec=-5), EdgeStatus.INVALID_STAMP, "negative"),
        (lambda: Time(sec=12), EdgeStatus.CLOCK_SKEW, "different time source"),
    ]:
        stamped[0] = make
        edge = robot.edge(EDGE, lambda edge, cause=cause: cause in edge.detail)
        assert (edge.state, edge.jobs) == (state, 0)
    stamped[0] = lambda: stamp(time.time_ns() + 30 * MS)
    robot.diagnostic(EDGE, "clock skew: the stamp is", DiagnosticStatus.ERROR)
    stamped[0] = lambda: stamp(time.time_ns())
    robot.diagnostic(EDGE, "fresh", DiagnosticStatus.OK)


def test_publishers_of_any_qos_are_all_heard(robot):
    watch(robot)
    ages = robot.listen(Ages, "/freshness/ages")

    def has_heard(seconds):
        return any(age // 10**9 == seconds for message in ages for age in message.edges[0].age_ns)

    drive(robot, lambda: stamp(time.time_ns() - 2_000 * MS))
    robot.wait(lambda: has_heard(2))
    drive(robot, lambda: stamp(time.time_ns() - 6_000 * MS), qos_profile_sensor_data)
    robot.wait(lambda: has_heard(6))
    ages.clear()
    robot.wait(lambda: has_heard(2) and has_heard(6))


def test_a_clock_that_has_not_begun_is_a_warning(robot):
    watch(robot, use_sim_time=True)
    robot.diagnostic("monitor", "/clock has not begun", DiagnosticStatus.WARN)
    assert robot.edge(EDGE).state == EdgeStatus.UNOBSERVED
    assert "warning: /clock has not begun" in robot.command("watch", "--seconds", 1).output()


def test_a_node_on_a_clock_that_never_comes_hides_no_death(robot):
    watch(robot)
    brake = robot.stage("executor", "brake", inputs="/imu")
    drive(robot, Time)
    robot.edge(EDGE, in_state(EdgeStatus.FRESH))
    records = robot.publisher(JobRecords, "/freshness/jobs")
    stray = JobRecords(node="/imu", use_sim_time=True)
    robot.node.create_timer(0.1, lambda: records.publish(stray))
    robot.diagnostic(EDGE, "different time source", DiagnosticStatus.ERROR)
    brake.stop()
    robot.diagnostic(EDGE, "silent", DiagnosticStatus.ERROR)


@pytest.mark.parametrize("kind", ["executor", "plain"])
def test_a_consumer_that_runs_but_is_wired_to_another_topic_is_silent(robot, kind):
    watch(robot)
    robot.stage("executor", "imu")
    robot.stage(kind, "brake", inputs="/misspelt")
    robot.diagnostic(EDGE, "silent: /brake does not subscribe to /imu", DiagnosticStatus.ERROR)


def test_a_monitor_that_starts_late_hears_the_notices_of_a_node_that_runs_no_job(robot):
    robot.schedule_publisher().publish(schedule_message({}, identity=0))
    idle = robot.stage("executor", "brake", inputs="/imu", on_data=True)
    robot.wait(lambda: "a schedule was ignored" in idle.output())
    watch(robot)
    robot.diagnostic("node /brake", "a schedule was ignored", DiagnosticStatus.WARN)


def test_where_records_exist_the_data_is_not_subscribed_to(robot):
    watch(robot)
    robot.stage("executor", "brake", inputs="/imu")
    robot.next_jobs("brake", 1)
    drive(robot, Time)
    edge = robot.edge(EDGE, lambda edge: edge.jobs > 150)
    assert edge.method == "from the instant of publishing to the consumer's finish"
    robot.wait(lambda: robot.subscribers("/imu") == ["brake"], "no other subscriber")


@pytest.mark.parametrize("kind", ["executor", "plain"])
def test_a_dead_end_is_an_error_until_it_is_back(robot, kind):
    watch(robot)
    starts = {"imu": {}, "brake": {"inputs": "/imu"}}
    nodes = {name: robot.stage(kind, name, **own) for name, own in starts.items()}
    for name, own in starts.items():
        robot.diagnostic(EDGE, "fresh", DiagnosticStatus.OK)
        nodes[name].stop(signal.SIGKILL)
        robot.diagnostic(EDGE, "silent", DiagnosticStatus.ERROR)
        robot.stage(kind, name, **own)
    robot.diagnostic(EDGE, "fresh", DiagnosticStatus.OK)


class Records:
    """Job records that the test writes itself, with instants in milliseconds from a base."""

    def __init__(self, robot, depth=100):
        self.robot, self.publisher = robot, robot.publisher(JobRecords, "/freshness/jobs", depth)
        self.monitor = watch(robot, "5ms")
        robot.status()
        robot.wait(self.publisher.get_subscription_count)
        self.base, self.sequence = time.time_ns(), {"imu": 0, "brake": 0}
        robot.wait(self.is_received)

    def is_received(self):
        self.send("imu", [self.job(-900, -900, -899)])
        return self.robot.status().tasks[0].jobs

    def at(self, instant):
        return self.base + (1000 + instant) * MS

    def job(self, release, start, finish, read=None, **fields):
        job = JobRecord(gated=True, release_ns=self.at(release), **fields)
        job.start_ns = job.system_start_ns = self.at(start)
        job.finish_ns = job.system_finish_ns = self.at(finish)
        if read:
            job.inputs = [
                Sample(topic="/imu", published_ns=self.at(read[0]), received_ns=self.at(read[1]))
            ]
        return job

    def send(self, task, jobs, lost=0):
        for job in jobs:
            job.task = task
        first = self.sequence[task] + lost
        self.sequence[task] = first + len(jobs)
        callbacks = [Callback(name=task, period_ns=20 * MS)]
        self.publisher.publish(
            JobRecords(node=f"/{task}", first_sequence=first, callbacks=callbacks, jobs=jobs)
        )


def test_each_violation_is_an_event_with_its_cause(robot):
    violations = robot.listen(Violation, "/freshness/violations")
    records = Records(robot)
    robot.wait(lambda: robot.node.count_publishers("/freshness/violations"))
    job = records.job
    records.send(
        "imu", [job(t, t, t + 1) for t in (0, 20, 40, 60, 80)] + [job(120, 120, 121, skipped=1)]
    )
    records.send(
        "brake",
        [
            job(2, 2, 3, (1, 1)),
            job(22, 29, 30, (21, 21)),
            job(42, 42, 49, (41, 41)),
            job(62, 68, 69, (61, 68)),
            job(102, 112, 113, (81, 81), input_missing=True),
        ],
    )
    robot.wait(lambda: len(violations) == 4)
    assert [(violation.age_ns // MS, violation.cause) for violation in violations] == [
        (9, Violation.LATE_RELEASE),
        (8, Violation.OVERRUN),
        (8, Violation.SLOW_DELIVERY),
        (32, Violation.MISSED_SAMPLE),
    ]
    brake = robot.status(lambda status: status.tasks[1].jobs == 5).tasks[1]
    assert (brake.overruns, brake.longest_execution_ns, brake.maximum_jitter_ns) == (
        1,
        7 * MS,
        10 * MS,
    )


def test_lost_records_are_counted_and_absurd_ones_do_no_harm(robot):
    records = Records(robot)
    records.send("imu", [records.job(0, 0, 1)], lost=7)
    assert robot.status(lambda status: status.lost_records).lost_records == 7
    robot.diagnostic("monitor", "7 job records were lost")
    extremes = [-(2**63), 0, 2**63 - 1]
    for task in ("imu", "brake"):
        jobs = []
        for early, late in [(a, b) for a in extremes for b in extremes]:
            sample = Sample(topic="/imu", published_ns=late, received_ns=early)
            times = {
                "release_ns": late,
                "start_ns": early,
                "finish_ns": late,
                "system_finish_ns": late,
            }
            jobs.append(
                JobRecord(system_start_ns=2**63 - 1, skipped=2**32 - 1, inputs=[sample], **times)
            )
        records.send(task, jobs)
    robot.status(lambda status: status.tasks[1].jobs == 9 and status.edges[0].jobs)
    robot.status()


def test_each_record_that_a_stalled_monitor_misses_is_counted(robot):
    records = Records(robot, depth=10)
    robot.call("/freshness/reset_statistics")
    records.base = time.time_ns()
    records.monitor.send_signal(signal.SIGSTOP)
    for instant in range(5000):
        records.send("imu", [records.job(instant, instant, instant)])
    records.monitor.send_signal(signal.SIGCONT)
    status = robot.status(lambda status: status.tasks[0].jobs + status.lost_records == 5000)
    assert status.lost_records > 0


def test_silence_is_noticed_within_two_seconds_of_ros_time(robot):
    watch(robot, use_sim_time=True)
    clock = Simulation(robot, ["imu", "brake"])
    imu = robot.stage("executor", "imu", lock_step=True)
    robot.stage("executor", "brake", lock_step=True, inputs="/imu")
    clock.warm_up(lambda: robot.status().edges[0].jobs)
    clock.run(200 * MS, 10 * MS)
    imu.stop(signal.SIGKILL)
    clock.nodes.remove("/imu")
    robot.edge(EDGE, lambda edge: edge.latest_ns >= 0)
    clock.run(1_700 * MS, 10 * MS)
    robot.diagnostic(EDGE, "the producer imu has stopped", DiagnosticStatus.ERROR)


def test_watch_gives_a_verdict_for_ci(robot):
    watch(robot)
    imu = robot.stage("executor", "imu")
    robot.stage("executor", "brake", inputs="/imu")
    robot.edge(EDGE, in_state(EdgeStatus.FRESH))
    good = robot.command("watch", "--seconds", 1, "--format", "json")
    verdict = json.loads(good.output())
    assert (good.returncode, verdict["passed"], verdict["edges"][0]["state"]) == (0, True, "fresh")

    imu.stop()
    robot.edge(EDGE, in_state(EdgeStatus.SILENT))
    bad = robot.command("watch", "--seconds", 1)
    assert bad.returncode == 1 and f"FAILED: {EDGE}: silent" in bad.output()

    live = robot.start("freshness", "watch")
    robot.wait(lambda: live.output().count(EDGE) > 4)
    assert live.stop() == 0 and "\x1b" not in live.output()


def test_watch_fails_on_a_violation(robot):
    watch(robot, "1us")
    robot.stage("executor", "imu")
    robot.stage("executor", "brake", inputs="/imu", execution_time="2ms")
    robot.edge(EDGE, in_state(EdgeStatus.STALE))
    verdict = robot.command("watch", "--seconds", 1)
    assert verdict.returncode == 1 and "jobs were stale" in verdict.output()


def test_watch_counts_the_totals_of_two_monitors_apart(robot):
    statuses, ticks = robot.publisher(Status, "/freshness/status"), itertools.count()

    def publish():
        tick = next(ticks)
        for monitor, jobs, violations in [(1, 10**6, 7), (2, 0, 0)]:
            edge = EdgeStatus(name=EDGE, jobs=jobs + tick, violations=violations)
            statuses.publish(Status(monitor_id=monitor, edges=[edge]))

    robot.node.create_timer(0.05, publish)
    verdict = json.loads(robot.command("watch", "--seconds", 1, "--format", "json").output())
    assert verdict["failures"] == [] and 0 < verdict["edges"][0]["jobs"] < next(ticks)


STATES = {
    "FRESH": "fresh",
    "NEAR_BOUND": "near its bound",
    "STALE": "stale",
    "SILENT": "silent",
    "UNOBSERVED": "unobserved",
    "INVALID_STAMP": "invalid stamp",
    "CLOCK_SKEW": "clock skew",
    "IDLE": "idle",
}


def test_watch_and_rqt_call_every_state_of_the_message_by_its_name(robot):
    assert set(STATES) == {
        name for name in vars(EdgeStatus) if name.isupper() and name[0] != "_"
    } - {"SLOT_TYPES"}
    edges = [EdgeStatus(name=name, state=getattr(EdgeStatus, name)) for name in STATES]
    assert {edge.name: look(edge.state)[0] for edge in edges} == STATES
    statuses = robot.publisher(Status, "/freshness/status")

    def publish():
        for edge in edges:
            edge.jobs += 1
            edge.violations += edge.state == EdgeStatus.STALE
        statuses.publish(Status(edges=edges))

    robot.node.create_timer(0.1, publish)
    text = robot.command("watch", "--seconds", 1).output()
    assert all(re.search(f"^{name} +{label} ", text, re.M) for name, label in STATES.items())
    verdict = json.loads(robot.command("watch", "--seconds", 1, "--format", "json").output())
    assert [edge["state"] for edge in verdict["edges"]] == [name.lower() for name in STATES]
