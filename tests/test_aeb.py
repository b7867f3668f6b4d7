"""The whole node set: coordinator, gated nodes and monitor, each a process."""

import os
import sys

import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from freshness_msgs.msg import EdgeStatus, Violation
from rcl_interfaces.srv import ListParameters

from freshness_testing.clock import MS
from freshness_testing.programs import executable
from freshness_testing.simulation import Simulation
from support import EXACT, ROOT

AEB = ROOT / "config/aeb.yaml"
LOCK_STEP = {"freshness.lock_step": True}


def measure(robot, time, until):
    """The status after the jobs up to an instant, which must be ten of the last task's."""
    robot.call("/freshness/reset_statistics")
    time.run(until)
    return robot.status(lambda status: all(edge.jobs == 10 for edge in status.edges))


def is_measuring(robot):
    return lambda: all(edge.jobs for edge in robot.status(lambda status: status.edges).edges)


def start_aeb(robot, system=AEB, **vision):
    robot.coordinator(system, use_sim_time=True)
    robot.monitor(use_sim_time=True)
    for name in ("imu", "vision", "brake"):
        robot.aeb(name, **LOCK_STEP, **(vision if name == "vision" else {}))
    time = Simulation(robot, ["imu", "vision", "brake"])
    return warm_up(robot, time, ["imu", "vision", "brake"])


def warm_up(robot, time, tasks):
    def is_ready():
        latest = [robot.jobs(task)[-1:] for task in tasks]
        return all(jobs and jobs[0].gated for jobs in latest) and is_measuring(robot)()

    robot.batches()
    time.warm_up(is_ready)
    time.run(40 * MS)
    return time


def test_on_simulated_time_releases_and_ages_are_exact(robot):
    status = measure(robot, start_aeb(robot), 240 * MS)
    (schedule,) = robot.wait(robot.schedules)
    offsets = {task.name: task.slots[0].offset_ns // MS for task in schedule.tasks}
    assert offsets == {"imu": 8, "vision": 0, "brake": 11}
    for task, offset in offsets.items():
        starts = [job.start_ns for job in robot.jobs(task) if 40 * MS <= job.start_ns < 240 * MS]
        assert starts == list(range((40 + offset) * MS, 240 * MS, 20 * MS))
    for edge in status.edges:
        assert {edge.latest_ns, edge.median_ns, edge.p99_ns, edge.maximum_ns} == {2 * MS}
        assert (edge.state, edge.violations) == (EdgeStatus.FRESH, 0)
        assert edge.method == EXACT
    assert [(chain.sensor, chain.maximum_ns) for chain in status.chains] == [
        ("imu", 2 * MS),
        ("vision", 2 * MS),
    ]
    faults = {(task.maximum_jitter_ns, task.skipped, task.overruns) for task in status.tasks}
    assert faults == {(0, 0, 0)}
    assert status.lost_records == 0
    diagnostic = robot.diagnostic("imu -> brake", level=DiagnosticStatus.OK)
    values = {pair.key: pair.value for pair in diagnostic.values}
    assert (values["bound (ms)"], values["median (ms)"]) == ("5.000", "2.000")


def test_every_node_answers_for_its_parameters_and_follows_the_clock_once(robot):
    agent = robot.agent()
    start_aeb(robot)
    nodes = ["brake", "freshness_coordinator", "freshness_monitor", "imu", "vision"]
    for node in nodes:
        assert robot.call(f"/{node}/list_parameters", ListParameters).result.names
    robot.call(f"/freshness_agent_{agent.pid}/list_parameters", ListParameters)
    robot.wait(lambda: sorted(robot.subscribers("/clock")) == nodes, "one subscription each")


def test_an_overrun_is_a_violation_with_its_cause(robot):
    violations = robot.listen(Violation, "/freshness/violations")
    time = start_aeb(robot, overrun_from="100ms", overrun_until="110ms", overrun_time="24ms")
    status = measure(robot, time, 240 * MS)
    assert [(task.name, task.overruns, task.inputs_missed) for task in status.tasks][1:] == [
        ("vision", 1, 0),
        ("brake", 0, 1),
    ]
    stale = robot.wait(
        lambda: [
            event
            for event in violations
            if event.edge == "vision -> brake" and event.stamp.sec == 0
        ]
    )
    assert (stale[0].age_ns, stale[0].cause) == (32 * MS, Violation.OVERRUN)
    assert "vision ran for 24ms" in stale[0].detail
    robot.diagnostic("vision -> brake", "stale", DiagnosticStatus.ERROR)


def test_a_looping_paused_or_coarse_clock_raises_no_false_alarm(robot):
    time = start_aeb(robot)
    robot.call("/freshness/reset_statistics")
    for _ in range(3):
        time.run(110 * MS)
        time.tick(0)
    robot.diagnostic("monitor", "/clock is paused")

    def run_until_measured(status):
        if all(edge.jobs for edge in status.edges):
            return True
        time.run(time.now + 20 * MS)
        return False

    status = robot.status(run_until_measured)
    assert {(edge.state, edge.violations, edge.maximum_ns) for edge in status.edges} == {
        (EdgeStatus.FRESH, 0, 2 * MS)
    }
    time.run(time.now + 1000 * MS, step=50 * MS)
    robot.diagnostic("monitor", "too coarse: it steps by 50ms", DiagnosticStatus.WARN)


CHAIN = """
version: 1
cores: 1
tasks: {a: {wcet: 1ms, bcet: 1ms}, b: {wcet: 1ms, bcet: 1ms}, c: {wcet: 1ms, period: 10ms}}
edges:
  - {from: a, to: b, topic: /a, latency: 1ms, max_age: 4ms}
  - {from: b, to: c, topic: /b, latency: 1ms, max_age: 4ms}
"""


@pytest.mark.parametrize("order", ["abc", "cba", "bca"])
def test_the_ages_are_the_same_in_any_start_order(robot, order):
    robot.coordinator(robot.file(CHAIN), use_sim_time=True)
    robot.monitor(use_sim_time=True)
    time = Simulation(robot, [])
    for name, pause in zip(order, [3, 7, 14], strict=True):
        inputs = {"a": "", "b": "/a", "c": "/b"}[name]
        robot.stage(
            "executor", name, lock_step=True, inputs=inputs, period="10ms", execution_time="1ms"
        )
        time.nodes.append(f"/{name}")
        time.run(time.now + pause * MS)

    def has_settled():
        time.run(time.now + 20 * MS)
        return is_measuring(robot)() and all(task.gated for task in robot.status().tasks)

    robot.wait(has_settled)
    time.run((time.now // (10 * MS) + 3) * 10 * MS)
    status = measure(robot, time, time.now + 100 * MS)
    assert [edge.maximum_ns for edge in status.edges] == [2 * MS, 2 * MS]
    chains = [(chain.sensor, chain.actuator, chain.maximum_ns) for chain in status.chains]
    assert chains == [("a", "c", 4 * MS)]


def test_the_launch_file_runs_and_ctrl_c_leaves_no_process(robot):
    launch = robot.start(sys.executable, ROOT / ".dev/launcher.py", ROOT / "launch/aeb.launch.xml")
    robot.status(lambda status: status.edges and all(edge.jobs > 20 for edge in status.edges))
    assert robot.next_jobs("brake", 5, lambda job: job.gated)[0].release_ns % (20 * MS) == 11 * MS
    robot.diagnostic("coordinator", level=DiagnosticStatus.OK)
    assert launch.stop() == 0
    with pytest.raises(ProcessLookupError):
        os.killpg(launch.pid, 0)


def test_a_bound_out_of_reach_is_warned_of_and_reads_stale_and_the_rest_is_gated(robot):
    system = robot.file(AEB.read_text().replace("5ms", "1ms"))
    status = measure(robot, start_aeb(robot, system), 240 * MS)
    assert [(edge.state, edge.maximum_ns) for edge in status.edges] == [
        (EdgeStatus.STALE, 2 * MS),
        (EdgeStatus.FRESH, 2 * MS),
    ]
    warning = robot.diagnostic("coordinator", "best effort", DiagnosticStatus.WARN).message
    assert "imu -> brake: it may reach 2ms" in warning and "vision -> brake" not in warning
    assert [schedule.best_effort for schedule in robot.wait(robot.schedules)] == [True]


def test_with_best_effort_off_no_such_schedule_is_published_and_the_cause_is_given(robot):
    system = robot.file(AEB.read_text().replace("5ms", "1ms"))
    coordinator = robot.coordinator(system, best_effort=False)
    schedules = robot.schedules()
    robot.aeb("brake")
    status = robot.diagnostic("coordinator", "No schedule exists (proved)", DiagnosticStatus.ERROR)
    assert "imu -> brake" in status.message and "imu -> brake" in coordinator.output()
    assert not any(job.gated for job in robot.next_jobs("brake", 10))
    assert not schedules


def test_what_is_missing_from_the_launch_graph_or_the_live_graph_is_named(robot):
    launch = (ROOT / "launch/aeb.launch.xml").read_text().replace('name="vision"', 'name="camera"')
    system = AEB.read_text().replace("/imu/data", "/imu/raw")
    coordinator = robot.coordinator(robot.file(system), launch=robot.file(launch, "a.launch.xml"))
    robot.aeb("brake")
    robot.diagnostic("coordinator", "task vision: its node /vision is not launched")
    robot.diagnostic("coordinator", "task imu: its node /imu is not running", DiagnosticStatus.WARN)
    robot.diagnostic("coordinator", "edge imu -> brake: there is no topic /imu/raw")
    robot.stage("executor", "imu", output="/imu/raw")
    robot.diagnostic("coordinator", "/brake does not subscribe to /imu/raw")
    assert "/vision is not launched" in coordinator.output()


@pytest.mark.parametrize("node", ["coordinator", "monitor"])
def test_a_bad_system_file_ends_a_node_with_its_line_and_status_2(robot, node):
    path = robot.file(AEB.read_text().replace("wcet: 10ms", "wcet: 10"))
    process = getattr(robot, node)(system=path)
    assert process.wait(60) == 2
    assert f"{path}:6" in process.output() and "panicked" not in process.output()


@pytest.mark.parametrize(
    ("words", "cause"),
    [(["-p", "period:=20"], "a duration with its unit"), (["-r", "no_target"], "no_target")],
)
def test_a_bad_argument_ends_a_node_with_its_cause(robot, words, cause):
    process = robot.start(executable("freshness_aeb", "imu"), "--ros-args", *words)
    assert process.wait(60) == 2
    assert cause in process.output() and "panicked" not in process.output()
