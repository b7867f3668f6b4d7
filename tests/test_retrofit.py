"""Unmodified rclpy nodes and a C program on rcl, under the preload library."""

import json
import os
import shutil
import signal
import socket
import struct
import subprocess
import sys
from pathlib import Path
from subprocess import DEVNULL

import pytest
import yaml
from freshness_msgs.msg import EdgeStatus
from sensor_msgs.msg import Imu
from std_msgs.msg import Empty
from std_srvs.srv import SetBool

from freshness_testing.client import PATIENCE
from freshness_testing.clock import MS
from freshness_testing.native import build_program
from freshness_testing.programs import STAGE, freshness
from freshness_testing.schedules import schedule_message
from support import EXACT, NODES, ROOT
from support.launching import OURS, ROBOT, launch


def at(offset, period=20 * MS):
    return lambda job: (
        job.gated and job.release_ns % period == offset and job.start_ns >= job.release_ns
    )


def test_learn_then_synthesise_then_gate(robot, sensor):
    own = [f"launch:={ROBOT}", f"sensor:={sensor}"]
    running = launch(robot, *own)
    names = {"/sensor", "/imu", "/filter", "/brake"}

    def is_working(batch):
        return any(job.inputs for job in batch.jobs) or batch.node in ("/sensor", "/imu")

    robot.wait(lambda: {batch.node for batch in robot.batches() if is_working(batch)} == names)
    path = robot.folder / "robot.yaml"
    learn = robot.command("learn", "--seconds", 3, "--output", path)
    assert learn.returncode == 0, learn.output()
    assert "freshness_coordinator" not in running.output()
    assert running.stop() == 0

    text = path.read_text()
    system = yaml.safe_load(text)
    assert {name: task.get("period", "data") for name, task in system["tasks"].items()} == {
        "sensor": "20ms",
        "imu": "20ms",
        "filter": "data",
        "brake": "40ms",
    }
    edges = {(edge["from"], edge["to"], edge["topic"]) for edge in system["edges"]}
    assert edges == {("imu", "filter", "/imu/raw"), ("filter", "brake", "/filter")}
    assert "SUGGESTION" in text and freshness("synth", path).returncode == 0
    refusal = freshness("learn", "--output", path)
    assert (refusal.returncode, path.read_text()) == (2, text) and "--force" in refusal.stderr

    running = launch(robot, f"system:={path}", *own)
    tasks = {task.name: task for task in robot.wait(robot.schedules)[0].tasks}
    assert not tasks["sensor"].gated, "it is on no chain"
    for name in ("imu", "brake"):
        period, (slot,) = tasks[name].period_ns, tasks[name].slots
        robot.next_jobs(name, 5, at(slot.offset_ns % period, period))
    robot.status(lambda status: status.chains and {edge.method for edge in status.edges} == {EXACT})
    again = yaml.safe_load(robot.learn(2))
    assert {(edge["from"], edge["to"], edge["topic"]) for edge in again["edges"]} == edges
    assert running.stop() == 0
    with pytest.raises(ProcessLookupError):
        os.killpg(running.pid, 0)


@pytest.mark.parametrize(
    ("arguments", "ours"),
    [
        (["system:=a b.yaml"], ["coordinator", "monitor"]),
        ([f"launch:={ROBOT}"], ["agent"]),
        (["system:=a.yaml", f"launch:={ROBOT}"], ["coordinator", "monitor", "agent"]),
    ],
)
def test_our_launch_file_starts_only_what_its_arguments_call_for(arguments, ours):
    listed = freshness("graph", OURS, *arguments, "sensor:=s", "--format", "json")
    graph = json.loads(listed.stdout)
    started = [node["executable"] for node in graph["nodes"] if node["package"]]
    assert (started, graph["unevaluated"]) == ([f"freshness_{name}" for name in ours], [])


def test_a_launch_file_that_includes_ours_is_started_once(tmp_path):
    own = tmp_path / "own.launch.xml"
    own.write_text(f'<launch><include file="{OURS}"/><node pkg="p" exec="robot"/></launch>')
    graph = json.loads(freshness("graph", OURS, f"launch:={own}", "--format", "json").stdout)
    assert [node["executable"] for node in graph["nodes"]] == ["freshness_agent", "robot"]


@pytest.mark.parametrize(("own", "cause"), [("absent.xml", "absent.xml"), (ROBOT, "sensor")])
def test_a_launch_file_that_cannot_be_included_leaves_no_process(robot, own, cause):
    failed = launch(robot, f"system:={ROOT}/config/aeb.yaml", f"launch:={own}")
    assert failed.wait(60) != 0 and cause in failed.output()
    with pytest.raises(ProcessLookupError):
        os.killpg(failed.pid, 0)


CROWD = """
version: 1
cores: 1
tasks:
  left:   {wcet: 1ms, period: 20ms, node: /lamps, output: /left,  offset: 3ms}
  right:  {wcet: 1ms, period: 20ms, node: /lamps, output: /other, offset: 9ms}
  torque: {wcet: 1ms, period: 20ms, node: /rear/motor, offset: 15ms}
"""


@pytest.mark.parametrize("threads", [0, 3])
def test_several_nodes_and_tasks_in_a_process_with_a_timer_made_late(robot, threads):
    robot.coordinator(robot.file(CROWD))
    robot.monitor()
    script = [sys.executable, ROOT / "tests/nodes/crowd.py"]
    robot.start(
        "freshness",
        "run",
        "--",
        *script,
        "--ros-args",
        "-r",
        "right:=other",
        "-p",
        f"threads:={threads}",
    )
    robot.next_jobs("left", 5, at(3 * MS))
    robot.next_jobs("right", 5, at(9 * MS))
    unnamed = robot.listen(Empty, "/unnamed")
    robot.wait(lambda: len(unnamed) > 3, "the timer that is no task")
    robot.diagnostic("node /rear/motor", "torque was not found")

    # The timer is made, then replaced by another, and then that one is reset.
    for _ in range(3):
        robot.call("/rear/switch", SetBool, data=True)
        robot.next_jobs("torque", 5, at(15 * MS))
        robot.call("/rear/switch", SetBool, data=False)
        robot.next_jobs("left", 20)
        count = len(robot.jobs("torque"))
        robot.next_jobs("left", 20)
        assert len(robot.jobs("torque")) == count


def test_learning_again_keeps_the_names_of_the_tasks(robot):
    robot.coordinator(robot.file(CROWD), gating=False)
    robot.python(NODES / "crowd.py", preloaded=True)
    robot.next_jobs("left", 3)
    robot.next_jobs("right", 3)
    learn = robot.command("learn", "--seconds", 2, "--output", robot.folder / "again.yaml")
    assert learn.returncode == 0, learn.output()
    tasks = yaml.safe_load((robot.folder / "again.yaml").read_text())["tasks"]
    assert set(tasks) == {"left", "right", "lamps.unnamed"}


def test_an_input_is_stored_before_the_timer_runs_under_a_multi_threaded_executor(robot):
    tasks = {"imu": (100 * MS, 0, MS), "brake": (100 * MS, MS, MS)}
    robot.schedule_publisher().publish(
        schedule_message(tasks, [("imu", "brake", "/imu", 0, 90 * MS)])
    )
    logs = {name: robot.folder / name for name in tasks}
    imu = robot.stage("executor", "imu", period="100ms", execution_time="3ms", log=logs["imu"])
    brake = robot.stage(
        "preloaded", "brake", period="100ms", inputs="/imu", threads=2, log=logs["brake"]
    )
    jobs = robot.next_jobs(
        "brake", 10, lambda job: job.gated and job.inputs and not job.input_missing
    )
    assert (brake.stop(), imu.stop()) == (0, 0)
    rows = {
        name: [list(map(int, line.split())) for line in log.read_text().splitlines()]
        for name, log in logs.items()
    }
    made = {number: start for number, _, start, _ in rows["imu"]}
    for job in jobs:
        (read,) = [
            read for _, read, start, _ in rows["brake"] if job.start_ns <= start <= job.finish_ns
        ]
        assert made[read] >= job.release_ns - MS


def test_a_message_with_no_header_is_measured_between_gated_nodes(robot, sensor):
    system = """{version: 1, cores: 1,
        tasks: {sensor: {wcet: 1ms}, gauge: {wcet: 1ms, period: 20ms}},
        edges: [{from: sensor, to: gauge, topic: /level, latency: 1ms, max_age: 1s}]}"""
    robot.coordinator(robot.file(system))
    robot.monitor()
    robot.start("freshness", "run", "--", sensor, 20 * MS)
    robot.python(NODES / "gauge.py", preloaded=True)
    robot.edge(
        "sensor -> gauge", lambda edge: (edge.state, edge.method) == (EdgeStatus.FRESH, EXACT)
    )
    robot.wait(lambda: robot.subscribers("/level") == ["gauge"], "no other subscriber")


def test_a_subscription_that_is_polled_is_read_and_never_waited_for(robot, sensor):
    tasks = {"sensor": (20 * MS, 0, MS), "gauge": (20 * MS, 10 * MS, MS)}
    robot.schedule_publisher().publish(
        schedule_message(tasks, [("sensor", "gauge", "/level", MS, 90 * MS)])
    )
    robot.start("freshness", "run", "--", sensor, 20 * MS)
    robot.python(NODES / "gauge.py", preloaded=True, polls=True)
    jobs = robot.next_jobs("gauge", 10, lambda job: job.gated and job.inputs)
    assert all(job.inputs[0].topic == "/level" and not job.input_missing for job in jobs)


def test_delivery_that_is_not_seen_is_unobserved(robot):
    """Both ends run and report, but no message is taken through rcl."""
    system = """{version: 1, cores: 1, tasks: {a: {wcet: 1ms}, b: {wcet: 1ms, period: 20ms}},
        edges: [{from: a, to: b, topic: /inside, max_age: 1s}]}"""
    robot.monitor(system=robot.file(system))
    robot.stage("preloaded", "a")
    robot.stage("preloaded", "b", inputs="/inside")
    edge = robot.edge("a -> b", lambda edge: "inside a process" in edge.detail)
    assert (edge.state, edge.jobs) == (EdgeStatus.UNOBSERVED, 0)


def test_tied_sensors_are_released_together(robot):
    system = """{version: 1, cores: 2,
        tasks: {left: {wcet: 2ms}, right: {wcet: 5ms, same_offset_as: left},
        depth: {wcet: 1ms, period: 20ms}}, edges: [{from: left, to: depth, max_age: 9ms},
        {from: right, to: depth, max_age: 9ms}]}"""
    robot.coordinator(robot.file(system))
    for name in ("left", "right"):
        robot.stage("preloaded", name)
    jobs = [robot.next_jobs(name, 3, lambda job: job.gated)[0] for name in ("left", "right")]
    assert (jobs[0].release_ns - jobs[1].release_ns) % (20 * MS) == 0


def test_the_hooks_allocate_nothing_for_a_callback(robot, sensor):
    robot.schedule_publisher().publish(schedule_message({"sensor": (5 * MS, MS, MS)}))
    plain = robot.start(sensor, 5 * MS, 1200)
    preloaded = robot.start(
        "freshness", "run", "--", sensor, 5 * MS, 1200, "--ros-args", "-r", "level:=hooked"
    )
    robot.next_jobs("sensor", 5, at(MS, 5 * MS))
    assert (plain.wait(120), preloaded.wait(120)) == (0, 0)
    without, under = (int(process.output().split()[-1]) for process in (plain, preloaded))
    assert under - without < 60, "of 600 jobs, one in ten has allocated"


def test_a_node_sleeps_while_its_sample_is_held(robot):
    tasks = {"imu": (500 * MS, 0, MS), "brake": (500 * MS, 450 * MS, MS)}
    schedule = schedule_message(tasks, [("imu", "brake", "/imu", 0, 500 * MS)])
    schedule.tasks[1].trigger, schedule.tasks[1].trigger_topic = 1, "/imu"
    robot.schedule_publisher().publish(schedule)
    robot.stage("executor", "imu", period="500ms")
    brake = robot.stage("preloaded", "brake", inputs="/imu", on_data=True)
    robot.next_jobs("brake", 1, at(450 * MS, 500 * MS))
    before = brake.cpu_seconds()
    robot.next_jobs("brake", 4, at(450 * MS, 500 * MS))
    assert brake.cpu_seconds() - before < 0.5, "it has spun through the 1.8 s of holding"


def test_a_held_node_ends_on_ctrl_c_though_the_middleware_loses_the_wake_up(robot):
    tasks = {"imu": (100 * MS, 0, MS), "brake": (100 * MS, 50 * MS, MS)}
    schedule = schedule_message(tasks, [("imu", "brake", "/imu", 0, 100 * MS)])
    schedule.tasks[1].trigger, schedule.tasks[1].trigger_topic = 1, "/imu"
    robot.schedule_publisher().publish(schedule)
    imu = robot.stage("executor", "imu", period="100ms")
    brake = robot.stage("preloaded", "brake", inputs="/imu", on_data=True, loses_wake_up=True)
    robot.next_jobs("brake", 1, at(50 * MS, 100 * MS))
    imu.stop()
    robot.wait(lambda: "imu" not in robot.node.get_node_names())
    # Longer than its last sample can be held, so that no job ends the wait instead.
    robot.spin_for(0.5)
    assert brake.stop() == 0


def test_the_library_is_inert_in_a_process_that_makes_no_node():
    preload = {**os.environ, "LD_PRELOAD": "libfreshness_preload.so"}

    def output(environment, *command):
        return subprocess.check_output(command, env=environment, stderr=subprocess.STDOUT)

    assert b"libfreshness_preload.so" in output(preload, "cat", "/proc/self/maps")
    # Each process lists itself: seen from outside, its descriptors come and go.
    assert len(output(preload, "ls", "/proc/self/task").split()) == 1
    assert output(preload, "ls", "/proc/self/fd") == output(os.environ, "ls", "/proc/self/fd")


def agent_address(robot):
    return f"freshness/1/{os.geteuid()}/{robot.environment['ROS_DOMAIN_ID']}"


def agent_sockets(robot):
    name = f"@{agent_address(robot)}"
    sockets = Path("/proc/net/unix").read_text().splitlines()
    return [line for line in sockets if line.endswith(name)]


def test_run_starts_a_new_agent_if_the_old_one_is_slow_to_end(robot):
    with socket.socket(socket.AF_UNIX) as old_agent:
        old_agent.bind(f"\0{agent_address(robot)}")
        old_agent.listen()
        old_agent.settimeout(PATIENCE)
        robot.stage("preloaded", "imu")
        connection, _ = old_agent.accept()
        with connection:
            connection.settimeout(PATIENCE)
            has_given_up = connection.recv(1) == b""
    assert has_given_up
    robot.wait(lambda: any(batch.jobs for batch in robot.batches()), "the node's jobs")


def test_an_agent_that_run_started_ends_with_the_last_node(robot):
    first = robot.stage("preloaded", "first")
    robot.wait(lambda: any(batch.node == "/first" for batch in robot.batches()))
    second = robot.stage("preloaded", "second")
    robot.wait(lambda: any(batch.node == "/second" for batch in robot.batches()))
    first.stop()
    robot.batches().clear()
    robot.wait(lambda: sum(batch.node == "/second" for batch in robot.batches()) > 5)
    second.stop(signal.SIGKILL)
    robot.wait(lambda: not agent_sockets(robot), "the agent's end")


@pytest.mark.skipif(
    Path("/proc/self/uid_map").read_text().split()[1:] != ["0", "4294967295"] or os.geteuid() != 0,
    reason="becoming another user needs root",
)
def test_the_agent_refuses_another_user(robot):
    agent = robot.agent()
    robot.wait(lambda: agent_sockets(robot))
    client = f"""import os, socket
os.setuid(65534)
link = socket.socket(socket.AF_UNIX)
link.connect("\\0{agent_address(robot)}")
assert link.recv(1) == b""
"""
    subprocess.run([sys.executable, "-c", client], check=True, timeout=60)
    robot.wait(lambda: "another user's" in agent.output())


PREEMPTIVE = """{version: 1, cores: 1, allow: [priorities],
    tasks: {quick: {wcet: 2ms, period: 10ms}, brake: {wcet: 100us, period: 10ms},
            slow: {wcet: 20ms, period: 100ms}},
    edges: [{from: quick, to: brake, max_age: 1s}],
    chains: [{name: stop, path: [quick, brake], max_age: 3ms}]}"""
MAY_PREEMPT = subprocess.run(["chrt", "--fifo", "49", "true"], capture_output=True).returncode == 0


@pytest.mark.skipif(not MAY_PREEMPT, reason="SCHED_FIFO is not allowed here")
@pytest.mark.parametrize("kind", ["executor", "preloaded"])
def test_a_schedule_that_needs_preemption_gets_real_time_priorities_while_it_is_on(robot, kind):
    robot.coordinator(robot.file(PREEMPTIVE))
    quick = robot.stage(kind, "quick", period="10ms")

    def policy():
        return os.sched_getscheduler(quick.pid) & ~os.SCHED_RESET_ON_FORK

    robot.wait(lambda: policy() == os.SCHED_FIFO)
    assert robot.call("/freshness/set_gating", SetBool, data=False).success
    robot.wait(lambda: policy() == os.SCHED_OTHER)


@pytest.mark.skipif(not MAY_PREEMPT, reason="SCHED_FIFO is not allowed here")
@pytest.mark.quiet
def test_a_loop_goes_on_at_its_own_priority_after_a_callback_that_it_spins(robot):
    loop = "worker: {trigger: loop, output: /worker, wcet: 30ms, period: 50ms}"
    robot.coordinator(robot.file(PREEMPTIVE.replace("slow: {wcet: 20ms, period: 100ms}", loop)))
    robot.stage("plain", "imu")
    robot.python(NODES / "worker.py", preloaded=True, style="grid_that_spins")
    outputs = robot.listen(Imu, "/worker")

    def real_time_priorities():
        return [output.header.stamp.sec for output in outputs if output.header.stamp.sec]

    robot.wait(lambda: len(real_time_priorities()) > 10)
    assert min(real_time_priorities()[-5:]) < 48, "a thread waits at 48"


@pytest.mark.skipif(not MAY_PREEMPT, reason="SCHED_FIFO is not allowed here")
@pytest.mark.quiet
def test_a_job_that_overruns_its_wcet_loses_its_priority_until_the_next_job(robot):
    task = "worker: {output: /worker, wcet: 30ms, period: 50ms}"
    robot.coordinator(robot.file(PREEMPTIVE.replace("slow: {wcet: 20ms, period: 100ms}", task)))
    robot.python(NODES / "worker.py", preloaded=True, style="overrun")
    outputs = robot.listen(Imu, "/worker")

    def times_with_priority():
        return [output.header.stamp.nanosec for output in outputs if output.header.stamp.sec]

    robot.wait(lambda: len(times_with_priority()) > 10)
    assert min(times_with_priority()) >= 20 * MS


def test_without_the_right_to_preempt_a_node_says_that_the_guarantee_does_not_hold(robot):
    robot.coordinator(robot.file(PREEMPTIVE))
    robot.monitor()
    unprivileged = ["prlimit", "--rtprio=0"]
    if os.geteuid() == 0:
        unprivileged += ["setpriv", "--bounding-set=-sys_nice"]
    robot.python(STAGE, "quick", preloaded=True, prefix=unprivileged, period="10ms")
    robot.diagnostic("node /quick", "the guarantee does not hold")
    robot.next_jobs("quick", 5, lambda job: job.gated)


@pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="there is only one CPU")
def test_threads_wake_on_different_cpus_and_their_jobs_may_use_all(robot):
    system = """{version: 1, cores: 2, tasks: {
        worker: {wcet: 10ms, period: 50ms, offset: 0},
        imu: {wcet: 10ms, period: 50ms, offset: 0}}}"""
    robot.coordinator(robot.file(system))
    log, every = robot.folder / "cpus", os.sched_getaffinity(0)
    nodes = [
        robot.python(NODES / "worker.py", preloaded=True, style="threads", log=log),
        robot.stage("executor", "imu", period="50ms"),
    ]

    def while_waiting(node):
        return robot.wait(lambda: (cpus := os.sched_getaffinity(node.pid)) != every and cpus)

    worker, imu = map(while_waiting, nodes)
    assert not worker & imu and worker | imu == every
    robot.next_jobs("worker", 10, lambda job: job.gated)
    assert set(log.read_text().split()) == {str(len(every))}


def test_a_program_built_with_address_sanitizer_starts_and_is_gated(robot):
    program = build_program(ROOT / "tests/robots/spin_some.c", robot.folder, "-fsanitize=address")
    arguments = [program, 4, 1, 10**9, robot.folder / "report"]
    robot.schedule_publisher().publish(schedule_message({"base": (20 * MS, MS, MS)}))
    own_options = {"ASAN_OPTIONS": "detect_leaks=0"}
    robot.start("freshness", "run", "--", *arguments, environment=own_options, stdin=DEVNULL)
    robot.next_jobs("base", 3, at(MS))
    # As when a launch file sets the options itself.
    arguments[3] = 10
    preloaded = {"LD_PRELOAD": "libfreshness_preload.so", **own_options}
    bare = robot.start(*arguments, environment=preloaded, stdin=DEVNULL)
    assert bare.wait(60) == 0, bare.output()


def test_run_says_when_a_program_cannot_be_preloaded(robot):
    program = shutil.copy(shutil.which("true"), robot.folder)
    as_user = ["unshare", "--user", "--map-user=1000", "--map-group=1000"]
    # Revision 2, effective, with CAP_NET_RAW permitted.
    capabilities = struct.pack("<5I", 0x02000001, 1 << 13, 0, 0, 0)

    def output():
        process = robot.start(*as_user, "freshness", "run", "--", program)
        assert process.wait(60) == 0, process.output()
        return process.output()

    if subprocess.run([*as_user, "true"]).returncode != 0:
        pytest.skip("user namespaces are not allowed here")
    assert "runs ungated" not in output()
    try:
        os.setxattr(program, "security.capability", capabilities)
    except OSError:
        pytest.skip("file capabilities cannot be set here")
    assert "runs ungated: it has file capabilities" in output()
