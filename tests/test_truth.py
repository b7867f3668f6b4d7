"""The monitor never says OK of stale data, and raises no alarm that it cannot back."""

import itertools
import json
import signal
import time

import pytest
import yaml
from diagnostic_msgs.msg import DiagnosticStatus
from freshness_msgs.msg import ChainStatus, EdgeStatus, JobRecord, Status
from sensor_msgs.msg import Imu

from freshness_testing.clock import MS, stamp
from freshness_testing.native import build_program
from freshness_testing.schedules import schedule_message
from support import EXACT, NODES, in_state
from support.native import build_library

SYSTEM = """
version: 1
cores: 2
tasks: {imu: {wcet: 1ms, period: 50ms}, worker: {wcet: 20ms, period: 50ms}}
edges: [{from: imu, to: worker, topic: /imu, latency: 1ms, max_age: 10s}]
"""
EDGE = "imu -> worker"


def learn_until(robot, is_complete, *options):
    """A short watch may end before every node's records have been discovered."""

    def learn():
        command = robot.command("learn", "--seconds", 2, *options)
        return command.returncode == 0 and is_complete(command.output()) and command.output()

    return robot.wait(learn, "learn to see both nodes")


def start_worker(robot, **parameters):
    system = robot.file(SYSTEM.replace("wcet: 20ms", "wcet: 20ms, output: /worker"))
    robot.coordinator(system)
    robot.monitor(system=system)
    robot.stage("executor", "imu", period="50ms")
    return robot.python(NODES / "worker.py", preloaded=True, **parameters)


@pytest.mark.parametrize("consumer", ["executor", "preloaded", "plain"])
def test_another_publisher_does_not_hide_a_producer_that_has_stopped_publishing(robot, consumer):
    robot.monitor(system=robot.file(SYSTEM))
    robot.stage("executor", "odometry", period="70ms", output="/imu")
    robot.stage(consumer, "worker", period="50ms", inputs="/imu")
    own = robot.another_node("imu").create_publisher(Imu, "/imu", 10)

    def publish():
        message = Imu()
        message.header.stamp = stamp(time.time_ns())
        own.publish(message)

    timer = robot.node.create_timer(0.02, publish)
    robot.edge(EDGE, lambda edge: edge.state == EdgeStatus.FRESH and edge.jobs > 10)
    timer.cancel()
    robot.edge(EDGE, in_state(EdgeStatus.SILENT, "no new message of imu on /imu"))
    timer.reset()
    robot.edge(EDGE, in_state(EdgeStatus.FRESH))


def test_another_callback_on_the_producers_publisher_does_not_make_it_fresh(robot):
    system = robot.file(SYSTEM.replace("{wcet: 1ms, period: 50ms}", "{wcet: 1ms, period: 200ms}"))
    robot.coordinator(system, gating=False)
    robot.monitor(system=system)
    robot.python(NODES / "worker.py", "imu", preloaded=True, style="two_rates")
    robot.stage("preloaded", "worker", period="10ms", inputs="/imu")
    robot.edge(EDGE, lambda edge: edge.jobs > 3 and "hides its samples" in edge.detail)
    assert {robot.edge(EDGE).state for _ in range(6)} == {EdgeStatus.UNOBSERVED}


def test_another_publisher_does_not_hide_a_producer_that_never_started(robot):
    robot.monitor(system=robot.file(SYSTEM))
    robot.stage("executor", "odometry", output="/imu")
    robot.stage("preloaded", "worker", period="50ms", inputs="/imu")
    robot.edge(EDGE, in_state(EdgeStatus.UNOBSERVED, "give imu `node: /odometry`"))


def test_another_publisher_does_not_hide_a_producer_that_has_died(robot):
    robot.monitor(system=robot.file(SYSTEM))
    imu = robot.stage("plain", "imu", period="50ms")
    robot.stage("preloaded", "odometry", output="/imu")
    robot.stage("preloaded", "worker", period="50ms", inputs="/imu")
    robot.edge(EDGE, in_state(EdgeStatus.FRESH))
    imu.stop()
    robot.wait(lambda: "imu" not in robot.node.get_node_names())
    robot.edge(EDGE, in_state(EdgeStatus.SILENT))
    assert {robot.edge(EDGE).state for _ in range(6)} == {EdgeStatus.SILENT}


@pytest.mark.parametrize("executor", ["single", "threads"])
@pytest.mark.parametrize("style", ["create_task", "wake", "make_entity", "nested_spin"])
def test_a_callback_that_stirs_its_executor_is_timed_in_full(robot, style, executor):
    start_worker(robot, style=style, executor=executor)
    for job in robot.next_jobs("worker", 10):
        assert job.observation == JobRecord.OBSERVED
        assert job.finish_ns - job.start_ns >= 5 * MS, "it computes for that long"
    robot.edge(EDGE, lambda edge: (edge.state, edge.method) == (EdgeStatus.FRESH, EXACT))


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"style": "hand_over"}, "outside its callback"),
        ({"style": "awaiting"}, "no start or finish that can be seen"),
        ({"executor": "events"}, "no start or finish that can be seen"),
    ],
    ids=lambda value: "-".join(value.values()) if isinstance(value, dict) else "",
)
def test_work_that_cannot_be_seen_is_unobserved_and_learn_says_so(robot, parameters, cause):
    start_worker(robot, **parameters)
    robot.diagnostic(EDGE, cause, DiagnosticStatus.WARN)
    assert {robot.edge(EDGE).state for _ in range(6)} == {EdgeStatus.UNOBSERVED}
    assert robot.status().tasks[1].unobserved > 5

    robot.set_gating(False)
    for task in ("imu", "worker"):
        robot.next_jobs(task, 3, lambda job: not job.gated)
    assert cause in learn_until(robot, lambda said: "/worker: worker was left out" in said)


@pytest.mark.parametrize("style", ["rate", "rate_with_no_output"])
def test_the_thread_of_a_rate_is_timed_in_full_though_the_file_calls_it_a_timer(robot, style):
    start_worker(robot, style=style)
    robot.next_jobs("worker", 1, lambda job: job.observation == JobRecord.OBSERVED)
    for job in robot.next_jobs("worker", 10):
        assert job.finish_ns - job.start_ns >= 5 * MS, "it computes for that long"
    robot.edge(EDGE, lambda edge: (edge.state, edge.method) == (EdgeStatus.FRESH, EXACT))


def test_a_driver_that_waits_for_its_device_is_warned_of_and_learn_calls_it_a_device(robot):
    start_worker(robot, style="camera")
    robot.diagnostic("node /worker", "worker mostly waits", DiagnosticStatus.WARN)
    robot.set_gating(False)
    for task in ("imu", "worker"):
        robot.next_jobs(task, 3, lambda job: not job.gated)
    robot.next_jobs("worker", 3, lambda job: job.blocked_ns > 25 * MS)
    path = robot.folder / "learnt.yaml"

    def learnt_tasks():
        return yaml.safe_load(path.read_text())["tasks"]

    def is_complete(said):
        return "mostly waits" in said and "imu" in learnt_tasks()

    learn_until(robot, is_complete, "--output", path, "--force")
    tasks = learnt_tasks()
    assert {name: task.get("trigger") for name, task in tasks.items()} == {
        "imu": None,
        "worker": "device",
    }


def test_the_time_of_a_take_is_not_taken_for_the_time_of_arrival(robot):
    """The monitor is stopped for a while, so that it takes messages long after they came."""
    late = ["env", f"LD_PRELOAD={build_library('late_receipt', robot.folder)}"]
    monitor = robot.monitor(system=robot.file(SYSTEM.replace("10s", "1s")), prefix=late)
    robot.stage("plain", "imu", period="50ms")
    robot.another_node("worker").create_subscription(Imu, "/imu", lambda _: None, 10)
    before = robot.edge(EDGE, lambda edge: edge.jobs > 5).jobs
    monitor.send_signal(signal.SIGSTOP)
    sent = robot.listen(Imu, "/imu")
    robot.wait(lambda: len(sent) > 40)
    monitor.send_signal(signal.SIGCONT)
    assert robot.edge(EDGE, lambda edge: edge.jobs > before + 45).violations == 0


@pytest.mark.parametrize("kind", ["executor", "preloaded"])
@pytest.mark.parametrize("is_late", [False, True])
def test_a_node_records_whether_it_knows_when_a_message_came(robot, kind, is_late):
    late = ["env", f"LD_PRELOAD={build_library('late_receipt', robot.folder)}"]
    robot.schedule_publisher().publish(
        schedule_message(
            {"imu": (20 * MS, 0, MS), "worker": (20 * MS, 5 * MS, MS)},
            [("imu", "worker", "/imu", MS, 90 * MS)],
        )
    )
    robot.stage("executor", "imu")
    robot.stage(kind, "worker", inputs="/imu", prefix=late * is_late)
    robot.next_jobs(
        "worker", 10, lambda job: job.inputs and job.inputs[0].received_is_upper_bound == is_late
    )


def test_only_a_node_that_gets_untraced_messages_inside_its_process_is_told_of_that(robot):
    robot.monitor(system=robot.file(SYSTEM))
    robot.status()
    program = build_program(NODES / "container.c", robot.folder)
    robot.batches()
    robot.start("freshness", "run", "--", program)
    robot.diagnostic("node /inside", "from inside its process", DiagnosticStatus.WARN)
    robot.schedule_publisher().publish(schedule_message({}, identity=5))
    described = robot.wait(
        lambda: [
            batch for batch in robot.batches() if (batch.node, batch.schedule_id) == ("/outside", 5)
        ]
    )
    assert described[0].notices == []


def test_a_gated_task_whose_node_runs_without_the_hooks_is_named(robot):
    robot.coordinator(robot.file(SYSTEM))
    robot.monitor()
    robot.stage("plain", "imu", period="50ms")
    robot.diagnostic("task imu", "cannot be preloaded", DiagnosticStatus.WARN)


def watch(robot, make_edge):
    """Of a monitor whose totals say that the edge was once 900 ms old."""
    statuses, ticks = robot.publisher(Status, "/freshness/status"), itertools.count()
    old = {"median_ns": 900 * MS, "p99_ns": 900 * MS, "maximum_ns": 900 * MS}

    def publish():
        edge = EdgeStatus(name=EDGE, max_age_ns=5 * MS, **old, **make_edge(next(ticks)))
        chain = ChainStatus(sensor="imu", actuator="worker", new_ages_ns=edge.new_ages_ns, **old)
        statuses.publish(Status(edges=[edge], chains=[chain]))

    robot.node.create_timer(0.02, publish)
    return json.loads(robot.command("watch", "--seconds", 2, "--format", "json").output())


def test_watch_shows_nothing_from_before_it_began(robot):
    def edge(tick):
        ages = {"jobs": 100 + tick, "violations": 40, "new_ages_ns": [2 * MS]}
        return {"state": EdgeStatus.STALE, **ages}

    verdict = watch(robot, edge)
    (shown,), (chain,) = verdict["edges"], verdict["chains"]
    assert (verdict["passed"], shown["state"], shown["violations"]) == (True, "fresh", 0)
    for figures in (shown, chain):
        assert (figures["median_ns"], figures["maximum_ns"]) == (2 * MS, 2 * MS)


def test_watch_shows_an_edge_that_was_stale_in_its_time_as_stale(robot):
    def edge(tick):
        age = 7 * MS if tick % 10 == 0 else 2 * MS
        return {"jobs": tick, "violations": tick // 10, "new_ages_ns": [age]}

    verdict = watch(robot, edge)
    (shown,) = verdict["edges"]
    assert (verdict["passed"], shown["state"]) == (False, "stale")
    assert (shown["median_ns"], shown["maximum_ns"]) == (2 * MS, 7 * MS)


def test_watch_fails_on_an_edge_that_was_unobserved_for_part_of_its_time(robot):
    def edge(tick):
        return {"jobs": tick, "state": EdgeStatus.UNOBSERVED * (tick % 10 == 0), "detail": "why"}

    assert watch(robot, edge)["failures"] == [f"{EDGE}: not measured: why"]
