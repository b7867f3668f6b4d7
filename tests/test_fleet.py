"""Two robots in namespaces on one ROS domain, with one system file."""

import sys

import pytest
import yaml
from freshness_msgs.msg import EdgeStatus

from freshness_testing.clock import MS
from freshness_testing.programs import STAGE
from support import EXACT, in_state
from support.launching import launch

SYSTEM = """
version: 1
cores: 2
tasks:
  imu:   {wcet: 1ms, period: 20ms, offset: 3ms}
  brake: {wcet: 1ms, period: 20ms, offset: 9ms}
edges: [{from: imu, to: brake, topic: /imu, max_age: 10s}]
"""
BRINGUP = f"""<launch>
  <group>
    <push-ros-namespace namespace="$(var name)"/>
    <node exec="{sys.executable}" args="{STAGE}" name="imu"/>
    <node exec="{sys.executable}" args="{STAGE}" name="brake">
      <param name="inputs" value="imu"/>
    </node>
  </group>
</launch>"""


def start(robot, name, *arguments):
    system, bringup = robot.file(SYSTEM), robot.file(BRINGUP, "bringup.launch.xml")
    ours = [f"freshness_system:={system}", f"freshness_launch:={bringup}", "placement:=false"]
    return launch(robot, *ours, f"name:={name}", *arguments)


def wait_until_gated_and_fresh(robot, namespace):
    robot.namespace = namespace
    robot.next_jobs("brake", 3, lambda job: job.gated and job.release_ns % (20 * MS) == 9 * MS)
    edge = robot.edge("imu -> brake", lambda edge: edge.method == EXACT)
    assert (edge.topic, edge.state) == (f"{namespace}/imu", EdgeStatus.FRESH)
    robot.wait(lambda: robot.jobs("imu"), "a job of imu")
    assert {batch.node for batch in robot.batches()} == {f"{namespace}/imu", f"{namespace}/brake"}


def test_each_robot_is_gated_monitored_and_commanded_by_itself(robot):
    first, _ = (start(robot, name, f"freshness_namespace:={name}") for name in ("one", "two"))
    for namespace in ("/one", "/two"):
        wait_until_gated_and_fresh(robot, namespace)
        assert "coordinator" not in robot.diagnostic("coordinator").message
        robot.diagnostic("imu -> brake")
    topics = [topic for topic, _ in robot.node.get_topic_names_and_types()]
    assert not [topic for topic in topics if topic.startswith("/freshness")]

    robot.set_gating(False)
    robot.next_jobs("brake", 3, lambda job: not job.gated)
    learnt = robot.folder / "learnt.yaml"
    learn = robot.command("learn", "--namespace", "two", "--seconds", 3, "--output", learnt)
    assert learn.returncode == 0, learn.output()
    assert "/two" not in str(yaml.safe_load(learnt.read_text()))
    assert [edge["topic"] for edge in yaml.safe_load(learnt.read_text())["edges"]] == ["/imu"]
    wait_until_gated_and_fresh(robot, "/one")

    first.stop()
    robot.namespace = "/two"
    robot.edge("imu -> brake", in_state(EdgeStatus.FRESH))


def test_a_robot_that_stops_is_not_kept_fresh_by_the_other(robot):
    system = robot.file(SYSTEM.replace("10s", "500ms"))
    stages = {}
    for name in ("one", "two"):
        robot.environment["FRESHNESS_NAMESPACE"] = name
        robot.coordinator(system, placement=False)
        robot.monitor()
        for node, inputs in (("imu", "unused"), ("brake", "imu")):
            words = ["-r", f"__ns:=/{name}", "-r", f"__node:={node}", "-p", f"inputs:={inputs}"]
            stages[name, node] = robot.start(
                "freshness", "run", "--", sys.executable, STAGE, "--ros-args", *words
            )
    robot.namespace = "/one"
    robot.edge("imu -> brake", in_state(EdgeStatus.FRESH))
    stages["one", "imu"].stop()
    robot.edge("imu -> brake", lambda edge: edge.state != EdgeStatus.FRESH)
    robot.namespace = "/two"
    robot.edge("imu -> brake", in_state(EdgeStatus.FRESH))


def test_two_coordinators_that_collide_say_how_to_part_them(robot):
    launches = [start(robot, name) for name in ("one", "two")]
    for running in launches:
        robot.wait(lambda running=running: "its own freshness_namespace:=NAME" in running.output())


@pytest.mark.parametrize("command", ["learn", "watch", "compare"])
def test_a_namespace_that_ros_would_refuse_is_an_error(robot, command):
    refusal = robot.command(command, "--namespace", "robot-1")
    assert refusal.returncode == 2 and "letters, digits and underscores" in refusal.output()
