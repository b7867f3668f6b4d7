"""Loops, polled inputs and delivery inside a process are gated and measured like any other."""

from itertools import pairwise

import pytest
from freshness_msgs.msg import Callback, EdgeStatus, JobRecord

from freshness_testing.clock import MS
from freshness_testing.native import build_program
from freshness_testing.programs import PRELOADED
from support import EXACT, NODES, in_state
from support.native import build_library

# The IMU really takes 10 ms, so that each of its samples is late for the worker's release.
# The coordinator would cure that, so it is told not to adapt.
SYSTEM = """
version: 1
cores: 2
tasks:
  imu:    {typical: 1ms, wcet: 12ms, period: 50ms, offset: OFFSET}
  worker: {trigger: TRIGGER, typical: 1ms, wcet: 12ms, period: 50ms, output: /worker}
edges: [{from: imu, to: worker, topic: /imu, latency: 1ms, max_age: 10s}]
"""
EDGE = "imu -> worker"


@pytest.fixture(scope="module")
def c_node(tmp_path_factory):
    return build_program(NODES / "loop.c", tmp_path_factory.mktemp("native"))


def system(trigger, offset=0):
    return SYSTEM.replace("TRIGGER", trigger).replace("OFFSET", f"{offset}ms")


def start_imu(robot):
    robot.monitor()
    robot.stage("executor", "imu", period="50ms", execution_time="10ms")


def has_waited(job):
    is_late = job.inputs and job.release_ns < job.inputs[-1].published_ns < job.start_ns
    return job.gated and job.observation == JobRecord.OBSERVED and is_late


def assert_waits_and_is_measured(robot):
    robot.next_jobs("worker", 5, has_waited)
    robot.edge(EDGE, lambda edge: (edge.state, edge.method) == (EdgeStatus.FRESH, EXACT))


def gate_a_loop_on_its_grid(robot):
    """It can only be woken later, so the IMU is put where the loop has room to wait for it."""
    robot.wait(lambda: any(kinds(batch) & {Callback.GRID_LOOP} for batch in robot.batches()))
    newest = [batch for batch in robot.batches() if batch.node == "/worker"][-1]
    (name,) = (
        callback.name for callback in newest.callbacks if callback.kind == Callback.GRID_LOOP
    )
    own_phase = robot.next_jobs(name, 1)[0].release_ns // MS
    robot.coordinator(robot.file(system("loop", offset=(own_phase + 8) % 50)), adapt=False)


def kinds(batch):
    return {callback.kind for callback in batch.callbacks}


@pytest.mark.parametrize(("style", "trigger"), [("rate", "loop"), ("polling", "timer")])
def test_an_rclpy_rate_and_a_timer_that_polls_wait_for_this_cycles_sample(robot, style, trigger):
    robot.coordinator(robot.file(system(trigger)))
    start_imu(robot)
    robot.python(NODES / "worker.py", preloaded=True, style=style)
    assert_waits_and_is_measured(robot)


def test_a_python_loop_on_a_grid_waits_for_this_cycles_sample(robot):
    start_imu(robot)
    robot.python(NODES / "worker.py", preloaded=True, style="grid")
    gate_a_loop_on_its_grid(robot)
    assert_waits_and_is_measured(robot)


@pytest.mark.parametrize("sleep", ["nanosleep", "usleep", "clock_nanosleep", "select"])
def test_a_c_loop_waits_for_the_sample_that_it_polls_and_no_other_thread_is_touched(
    robot, c_node, sleep
):
    start_imu(robot)
    node = robot.start(*PRELOADED, c_node, sleep)
    gate_a_loop_on_its_grid(robot)
    assert_waits_and_is_measured(robot)
    newest = [batch for batch in robot.batches() if batch.node == "/worker"][-1]
    assert [callback.name for callback in newest.callbacks if not callback.topic] == ["worker"]
    assert not node.has_ended()


def test_a_sleep_inside_the_middleware_is_part_of_a_loops_job(robot, c_node):
    library = build_library("slow_publish", robot.folder)
    robot.coordinator(robot.file(system("loop")), gating=False)
    robot.start(*PRELOADED, c_node, "nanosleep", environment={"LD_PRELOAD": str(library)})
    for job in robot.next_jobs("worker", 5, lambda job: job.observation == JobRecord.OBSERVED):
        assert job.finish_ns - job.start_ns >= 5 * MS


def test_a_c_timer_waits_for_this_cycles_sample(robot, c_node):
    robot.coordinator(robot.file(system("timer")), adapt=False)
    start_imu(robot)
    robot.start(*PRELOADED, c_node, "timer")
    assert_waits_and_is_measured(robot)


@pytest.mark.parametrize("readers", ["inside", "outside"])
def test_a_message_from_inside_the_process_is_waited_for_and_measured(robot, readers):
    robot.coordinator(robot.file(system("timer")), adapt=False)
    robot.monitor()
    robot.start(*PRELOADED, build_program(NODES / "intra_process.c", robot.folder), readers)
    assert_waits_and_is_measured(robot)
    robot.diagnostic("node /worker", "nothing to report")
    for job in robot.next_jobs("worker", 5):
        assert job.inputs[-1].received_ns == job.inputs[-1].published_ns, "it is not DDS's copy"


@pytest.mark.parametrize(
    ("style", "work"), [("rate", 0.03), ("grid_with_a_sleep_in_its_work", 0.01)]
)
def test_a_loop_that_takes_longer_than_its_bound_is_stale(robot, style, work):
    robot.coordinator(robot.file(system("loop").replace("10s", "20ms")), gating=False)
    robot.monitor()
    robot.stage("executor", "imu", period="50ms")
    robot.python(NODES / "worker.py", preloaded=True, style=style, work=work)
    edge = robot.edge(EDGE, lambda edge: edge.method == EXACT and edge.jobs > 20)
    assert edge.state == EdgeStatus.STALE
    assert edge.median_ns > 29 * MS, "that is how long it takes"
    assert all(job.finish_ns - job.start_ns > 29 * MS for job in robot.next_jobs("worker", 4))


def test_a_loop_has_not_read_a_sample_that_another_thread_is_still_storing(robot):
    robot.coordinator(robot.file(system("loop")), gating=False)
    robot.stage("executor", "imu", period="10ms")
    robot.python(NODES / "worker.py", preloaded=True, style="grid_beside_a_slow_callback")
    robot.next_jobs("worker", 1, lambda job: job.inputs)
    for job in robot.next_jobs("worker", 20):
        assert job.start_ns - job.inputs[-1].published_ns >= 50 * MS


def test_the_job_that_stalls_a_loop_is_measured_though_no_sleep_follows_it(robot):
    robot.monitor(system=robot.file(system("loop").replace("10s", "490ms")))
    robot.stage("executor", "imu", period="50ms")
    robot.python(NODES / "worker.py", preloaded=True, style="grid_that_stalls_and_catches_up")
    assert robot.edge(EDGE, in_state(EdgeStatus.STALE)).maximum_ns > 500 * MS


def test_a_loop_that_cannot_be_moved_is_measured_and_followed_as_a_device(robot):
    follower = "  logger: {wcet: 2ms, period: 50ms}\nedges: ["
    edge = "{from: worker, to: logger, topic: /worker, max_age: 10s}, "
    coordinator = robot.coordinator(robot.file(system("loop").replace("edges: [", follower + edge)))
    start_imu(robot)
    robot.python(NODES / "worker.py", preloaded=True, style="free_sleep")
    robot.stage("preloaded", "logger", period="50ms", inputs="/worker")
    robot.diagnostic("device worker", "followed by 1 of 1 tasks")
    assert "worker is a loop that cannot be moved, so it is followed" in coordinator.output()
    robot.edge(EDGE, in_state(EdgeStatus.FRESH))
    assert not any(job.gated for job in robot.next_jobs("worker", 5))


def test_a_rate_that_is_made_for_one_sleep_is_no_loop(robot):
    robot.coordinator(robot.file(system("loop")), adapt=False)
    start_imu(robot)
    robot.python(NODES / "worker.py", preloaded=True, style="rates_of_its_own_for_each_job")
    jobs = robot.next_jobs("worker", 10)
    assert not any(job.gated or job.observation == JobRecord.OBSERVED for job in jobs)


def test_a_driver_that_sleeps_now_and_then_is_no_loop(robot):
    robot.batches()
    robot.python(NODES / "worker.py", preloaded=True, style="device_that_sleeps_now_and_then")

    def observations():
        return [job.observation for batch in robot.batches() for job in batch.jobs]

    robot.wait(lambda: observations()[-40:] == [JobRecord.ONLY_PUBLISHING] * 40)


def test_a_sample_that_is_polled_after_publishing_is_the_next_jobs(robot):
    robot.coordinator(robot.file(system("timer")), gating=False)
    robot.stage("executor", "imu", period="10ms")
    robot.python(NODES / "worker.py", preloaded=True, style="polling_for_its_next_job")
    robot.next_jobs("worker", 1, lambda job: job.inputs)
    for before, job in pairwise(robot.next_jobs("worker", 6)):
        assert job.inputs[-1].published_ns < before.finish_ns
