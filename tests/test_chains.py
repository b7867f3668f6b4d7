"""Joins, named chains and shared threads at run time, and what `learn` makes of real robots."""

import json

import pytest
import yaml
from diagnostic_msgs.msg import DiagnosticStatus
from freshness_msgs.msg import EdgeStatus

from freshness_testing import rover
from freshness_testing.clock import MS
from freshness_testing.nodes import car
from freshness_testing.trial import Trial
from support import EXACT, NODES, in_state, wait_for_jobs

pytestmark = pytest.mark.quiet

# A loop is known only after some cycles, and a node's first records may be lost.
SETTLING_JOBS = 30

JOIN = """
version: 1
cores: 4
tasks:
  left:   {wcet: 3ms, period: 50ms}
  right:  {wcet: 3ms, period: 50ms, same_offset_as: left}
  fuse:   {trigger: data, trigger_topic: [/left, /right], typical: 6ms, wcet: 9ms}
  worker: {wcet: 3ms, period: 50ms}
edges:
  - {from: left, to: fuse, topic: /left, max_age: 10s}
  - {from: right, to: fuse, topic: /right, max_age: 10s}
  - {from: fuse, to: worker, topic: /fuse, max_age: 10s}
chains:
  - {name: loose, path: [left, fuse, worker], max_age: 10s}
  - {name: tight, path: [right, fuse], max_age: 4ms}
"""


def test_a_join_and_its_named_chains_are_measured(robot):
    robot.batches()
    robot.coordinator(robot.file(JOIN))
    robot.monitor()
    left, _ = (robot.stage("executor", name, period="50ms") for name in ("left", "right"))
    robot.python(NODES / "worker.py", "fuse", preloaded=True, style="join")
    robot.stage("preloaded", "worker", period="50ms", inputs="/fuse")
    robot.next_jobs("worker", 5, has_its_input)
    for side in ("left", "right"):
        robot.edge(f"{side} -> fuse", lambda edge: edge.method == EXACT and edge.jobs > 5)
    status = robot.status(lambda status: status.edges[0].jobs > 30)
    # Its first callback would pair one sample with the other's of the cycle before.
    for edge in status.edges[:2]:
        assert 4 * MS < edge.median_ns < 45 * MS
    assert status.tasks[2].jobs < len(robot.jobs("fuse")) * 0.8

    robot.diagnostic("chain loose", "fresh: within 10s", DiagnosticStatus.OK)
    robot.diagnostic("chain tight", "is over 4ms", DiagnosticStatus.ERROR)
    verdict = json.loads(robot.command("watch", "--seconds", 1, "--format", "json").output())
    assert [chain["state"] for chain in verdict["named_chains"]] == ["fresh", "stale"]
    assert [failure.split(":")[0] for failure in verdict["failures"]] == ["chain tight"]

    left.stop()
    robot.edge("right -> fuse", in_state(EdgeStatus.SILENT))
    robot.diagnostic("chain loose", "silent", DiagnosticStatus.ERROR)


def has_its_input(job):
    return job.gated and job.inputs and not job.input_missing


@pytest.mark.parametrize("style", ["loops", "timers"])
def test_the_rover_is_learnt_and_then_follows_its_scanner(style):
    loop = "loop" if style == "loops" else None
    triggers = {
        "scanner": "device",
        "costmap": loop,
        "controller": loop,
        "smoother": None,
        "base": loop,
    }

    with Trial() as trial:
        trial.start_nodes(rover.programs(style, seed=1), is_preloaded=True)
        wait_for_jobs(trial, "scanner", SETTLING_JOBS)
        text = trial.learn(4)
        system = yaml.safe_load(text)
        assert {name: task.get("trigger") for name, task in system["tasks"].items()} == triggers
        periods = [system["tasks"][name]["period"] for name in triggers]
        assert periods == ["100ms", "100ms", "50ms", "50ms", "10ms"]
        assert [chain["path"] for chain in system["chains"]] == [list(triggers)]

        trial.coordinator(trial.file(text))
        trial.monitor()
        trial.diagnostic("device scanner", "followed by 4 of 4 tasks")
        trial.diagnostic("coordinator", level=DiagnosticStatus.OK)
        # The rover's benchmark has its latency, and test_never_worse.py counts every message.
        for stage in list(triggers)[1:]:
            trial.next_jobs(stage, 20, has_its_input)
        trial.status(lambda status: status.named_chains[0].new_ages_ns)


def test_the_car_is_learnt_as_one_thread_with_paired_lidars_and_a_join():
    with Trial() as trial:
        trial.start_nodes(
            {name: ["car", name, 1] for name in ("stack", "lidars")}, is_preloaded=True
        )
        wait_for_jobs(trial, "drive_by_wire", SETTLING_JOBS)
        text = trial.learn(4)
        system = yaml.safe_load(text)
        assert set(system["tasks"]) == set(car.PARTS)
        assert system["tasks"]["rear_lidar"]["same_offset_as"] == "front_lidar"
        assert len(system["tasks"]["fusion"]["trigger_topic"]) == 2
        on_executor = [task for name, task in system["tasks"].items() if name not in car.LIDARS]
        assert {task["executor"] for task in on_executor} == {"camera.thread"}
        inputs = {
            (i, name) for name, part in car.PARTS.items() for i in part.triggers + part.stored
        }
        assert {(edge["from"], edge["to"]) for edge in system["edges"]} == inputs

        trial.coordinator(trial.file(text.replace(", executor: camera.thread", "")))
        trial.monitor()
        trial.diagnostic("monitor", "give them the same `executor`", DiagnosticStatus.WARN)
