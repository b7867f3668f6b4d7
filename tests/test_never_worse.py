"""Each plain robot, stock and gated: it must get the same messages, and run as many jobs.

A robot is gated twice: by the file that `learn` writes for it, unedited, if that gates anything,
and by a schedule that holds every callback at some offset. Time is simulated, and instants are in
milliseconds.
"""

import json
import random
import signal
import subprocess
import sys

import pytest
from freshness_msgs.msg import Schedule, Slot, TaskInput, TaskSchedule

from freshness_testing.clock import MS
from freshness_testing.native import build_program
from robots import ROBOTS
from support import ROOT
from support.native import build_action

LENGTH = 1700
# For what is held at the end to come through.
DRAIN = 150
FOREVER = 10**9
# How often the base looks, and how long it really sleeps then.
SPIN_SOME = {"spin_some_often": (4, 1), "spin_some_once_a_period": (20, 10)}


@pytest.fixture(scope="module")
def spin_some(tmp_path_factory):
    return build_program(ROOT / "tests/robots/spin_some.c", tmp_path_factory.mktemp("native"))


class Trial:
    def __init__(self, robot, words):
        self.robot, self.words = robot, words
        robot.batches()
        robot.agent()
        robot.wait(lambda: robot.node.count_publishers("/freshness/jobs"), "the agent")

    def start(self, length, prefix=(), arguments=()):
        report = self.robot.folder / f"report{len(self.robot.processes)}.json"
        words = [*prefix, *self.words, length, report, *arguments]
        process = self.robot.start(*words, stdin=subprocess.PIPE)
        process.report = report
        return process

    def result(self, process):
        self.robot.wait(process.has_ended, "the robot's end")
        assert process.returncode == 0, process.output()
        return json.loads(process.report.read_text())

    def start_stock(self):
        process = self.start(LENGTH + DRAIN, arguments=["--ros-args", "-r", "__ns:=/stock"])
        process.stdin.close()
        return process

    def learn(self):
        """Gives the file, and each callback that has run, with its node."""
        process, path = (
            self.start(FOREVER, ["freshness", "run", "--"]),
            self.robot.folder / "a.yaml",
        )
        process.stdin.close()
        self.robot.wait(lambda: any(batch.jobs for batch in self.robot.batches()), "a job")
        learn = self.robot.command("learn", "--seconds", 2, "--output", path)
        assert learn.returncode == 0, learn.output()
        process.stop(signal.SIGKILL)
        callbacks = {}
        for batch in self.robot.batches():
            for callback in batch.callbacks:
                known = callbacks.setdefault((batch.node, callback.name), callback)
                known.outputs = callback.outputs
        # Sorted, since the order decides the offsets, and the nodes report in any order.
        found = [(node, callback) for (node, _), callback in callbacks.items()]
        return path, sorted(found, key=lambda pair: (pair[0], pair[1].topic, pair[1].period_ns))

    def gated(self, schedule_id):
        process, batches = (
            self.start(LENGTH + DRAIN, ["freshness", "run", "--"]),
            self.robot.batches(),
        )
        batches.clear()
        self.robot.wait(
            lambda: any(batch.schedule_id == schedule_id for batch in batches), "the schedule"
        )
        process.stdin.close()
        self.robot.wait(
            lambda: any(job.gated for batch in batches for job in batch.jobs), "a gated job"
        )
        return self.result(process)


def hold_everything(callbacks, seed):
    """Every callback is a gated task, and waits for all that its node subscribes to."""
    chance, tasks, seen = random.Random(seed), [], set()
    for node, callback in callbacks:
        if (key := (node, callback.topic, callback.period_ns, *callback.outputs)) not in seen:
            seen.add(key)
            task = TaskSchedule(name=f"task{len(tasks)}", node=node, gated=True)
            task.trigger, task.trigger_topic = int(bool(callback.topic)), callback.topic
            task.period_ns, task.outputs = callback.period_ns, callback.outputs
            task.core, task.cores = len(tasks) % 2, 2
            tasks.append(task)

    def producer_of(topic):
        return next((task for task in tasks if topic in task.outputs), None)

    def period_of(task):
        return (task.period_ns or period_of(producer_of(task.trigger_topic))) if task else 20 * MS

    for task in tasks:
        task.period_ns = period_of(task)
        offset = chance.randrange(0, task.period_ns, MS)
        task.slots = [Slot(offset_ns=offset, deadline_ns=offset)]
        for topic in sorted({other.trigger_topic for other in tasks if other.node == task.node}):
            if producer := producer_of(topic):
                task.inputs.append(TaskInput(producer=producer.name, topic=topic, awaited=True))
    return Schedule(version=1, id=2, gating=True, tasks=tasks)


def assert_no_worse(gated, stock):
    assert stock["jobs"] or stock["notes"]
    for name, starts in stock["jobs"].items():
        gated_starts = gated["jobs"][name]
        ours = [start for start in gated_starts if start <= LENGTH]
        theirs = [start for start in starts if start <= LENGTH]
        # A job may be waiting for its input just then, for half a period at most.
        half_period = min(theirs[-1] - theirs[-2], 100) // 2
        waiting = [start for start in gated_starts if LENGTH < start <= LENGTH + half_period]
        assert len(ours) + len(waiting) >= len(theirs), name
        assert len(ours) <= len(theirs) * 1.1 + 2, name
    for name, notes in stock["notes"].items():
        expected = [value for at, value in notes if at <= LENGTH]
        assert expected, name
        assert [value for _, value in gated["notes"][name]][: len(expected)] == expected, name


@pytest.mark.parametrize("name", [*ROBOTS, *SPIN_SOME])
def test_a_gated_robot_is_no_worse_than_stock(robot, spin_some, name):
    if "action" in name:
        robot.environment |= build_action(robot.folder)
    in_python = [sys.executable, "-m", "robots", name]
    trial = Trial(robot, in_python if name in ROBOTS else [spin_some, *SPIN_SOME[name]])
    stock = trial.start_stock()
    path, callbacks = trial.learn()
    stock = trial.result(stock)

    coordinator = robot.coordinator(path)
    learnt = robot.wait(robot.schedules)[0]
    if any(task.gated for task in learnt.tasks):
        assert_no_worse(trial.gated(learnt.id), stock)
    coordinator.stop()

    robot.schedule_publisher().publish(hold_everything(callbacks, name))
    held = trial.gated(2)
    assert_no_worse(held, stock)
    if name == "spin_some_once_a_period":
        # A message that is held would wait for the next spin, and push the next one back.
        for sensor in ("left", "right", "rear"):
            pairs = zip(held["notes"][sensor], stock["notes"][sensor], strict=False)
            assert all(ours <= theirs for (ours, _), (theirs, _) in pairs), sensor
