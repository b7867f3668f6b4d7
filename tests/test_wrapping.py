"""A team's launch file, wrapped by ours or run under `freshness run`."""

import json
import os
import sys

import pytest

from freshness_testing.clock import MS
from freshness_testing.programs import PRELOADED, STAGE, installed
from support.launching import LAUNCHER, OURS, launch, needs_ros2_launch
from support.native import build_library

SYSTEM = "version: 1\ncores: 1\ntasks: {imu: {wcet: 1ms, period: 20ms, offset: 7ms}}\n"
IMU = f'<node exec="{sys.executable}" args="{STAGE}" name="imu" output="screen">%s</node>'


def own_file(robot, body, name="own.launch.xml"):
    return robot.file(f"<launch>{body}</launch>", name)


def by_our_file(robot, own, *arguments, **options):
    system = f"freshness_system:={robot.file(SYSTEM)}"
    return launch(robot, system, f"freshness_launch:={own}", *arguments, **options)


def by_run(robot, own, *arguments, **options):
    run = ["freshness", "run", "--system", robot.file(SYSTEM), "--"]
    return robot.start(*run, *LAUNCHER, own, *arguments, **options)


WAYS = [by_our_file, pytest.param(by_run, marks=needs_ros2_launch)]


def wait_until_gated(robot):
    robot.next_jobs("imu", 3, lambda job: job.gated and job.release_ns % (20 * MS) == 7 * MS)


def wait_until_nothing_is_left(robot, process):
    def is_over():
        try:
            return os.killpg(process.pid, 0)
        except ProcessLookupError:
            return True

    robot.wait(process.has_ended, "the launch's end")
    robot.wait(is_over, "the end of all its processes")


def test_run_with_a_system_file_gates_and_takes_its_nodes_with_it(robot):
    running = by_run(robot, own_file(robot, IMU % ""))
    wait_until_gated(robot)
    robot.status()
    assert running.stop() == 0
    for topic in ("/freshness/schedule", "/freshness/status"):
        robot.wait(lambda topic=topic: not robot.node.count_publishers(topic), f"no {topic}")


def test_run_passes_every_word_on_and_has_the_commands_status(robot):
    words = ["--system", "system:=a b", "", "$(x)", "--", "-h"]
    script = "import json, sys; print(json.dumps(sys.argv[1:])); sys.exit(7)"
    run = robot.command(
        "run", "--system", robot.file(SYSTEM), "--", "python3", "-c", script, *words
    )
    assert run.returncode == 7 and json.dumps(words) in run.output()


def test_a_faulty_system_file_is_reported_and_the_robot_still_starts(robot):
    run = robot.command("run", "--system", robot.file("tasks: ["), "--", "echo", "it has started")
    assert run.returncode == 0
    assert "system.yaml" in run.output() and "it has started" in run.output()


@pytest.mark.parametrize("way", [by_our_file, by_run])
@pytest.mark.parametrize("program", ["true", "false"])
def test_a_wrapped_launch_ends_when_the_teams_own_would_with_its_status(robot, way, program):
    own = own_file(robot, f'<executable cmd="sleep 1"/><executable cmd="{program}"/>')
    alone, wrapped = robot.start(*LAUNCHER, own), way(robot, own)
    wait_until_nothing_is_left(robot, wrapped)
    assert wrapped.returncode == alone.wait(60)


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("setting", ["LD_PRELOAD", "LD_LIBRARY_PATH", "forwarding"])
def test_a_node_stays_gated_whatever_its_environment(robot, way, setting):
    folders = os.environ["LD_LIBRARY_PATH"].split(":")
    ours = str(installed("lib/libfreshness_preload.so").parent)
    values = {
        "LD_PRELOAD": build_library("other_hooks", robot.folder),
        "LD_LIBRARY_PATH": ":".join(folder for folder in folders if folder != ours),
    }
    if setting == "forwarding":
        body = f'<group forwarding="false">{IMU % ""}</group>'
    else:
        body = f'<set_env name="{setting}" value="{values[setting]}"/>{IMU % ""}'
    running = way(robot, own_file(robot, body))
    wait_until_gated(robot)
    if setting == "LD_PRELOAD":
        robot.wait(lambda: "the other library saw a message" in running.output())


def test_two_copies_of_our_library_gate_once(robot, sensor):
    copy = robot.folder / "libfreshness_preload.so"
    copy.write_bytes(installed("lib", copy.name).read_bytes())
    robot.start(*PRELOADED, "env", f"LD_PRELOAD={copy} {installed('lib', copy.name)}", sensor, MS)
    robot.wait(lambda: len(robot.batches()) > 10)
    assert len({batch.instance for batch in robot.batches()}) == 1


def test_a_node_can_be_left_out(robot, sensor):
    robot.start(*PRELOADED, "env", "FRESHNESS_PRELOAD=false", sensor, 20 * MS)
    robot.wait(lambda: robot.node.count_publishers("/level"))
    robot.stage("preloaded", "imu")
    robot.wait(lambda: len(robot.batches()) > 10)
    assert {batch.node for batch in robot.batches()} == {"/imu"}


@pytest.mark.parametrize(
    "naming",
    [
        ["freshness_package:=team", "freshness_launch:=own.launch.xml"],
        ["freshness_launch:=package://team/bringup/own.launch.xml"],
    ],
)
def test_files_are_named_by_their_package(robot, naming):
    index = robot.folder / "share/ament_index/resource_index/packages"
    for folder in (index, robot.folder / "share/team/bringup"):
        folder.mkdir(parents=True)
    (index / "team").touch()
    own_file(robot, IMU % "", "share/team/bringup/own.launch.xml")
    robot.file(SYSTEM, "share/team/system.yaml")
    robot.environment["AMENT_PREFIX_PATH"] += f":{robot.folder}"
    system = "freshness_system:=package://team/system.yaml"
    robot.start(*LAUNCHER, "freshness", OURS.name, system, *naming)
    wait_until_gated(robot)


def test_a_package_that_is_not_there_is_named(robot):
    failed = launch(robot, "freshness_package:=absent", "freshness_launch:=own.launch.xml")
    assert failed.wait(60) != 0 and "there is no package absent" in failed.output()


TAKES_SYSTEM = (
    '<arg name="system" default="-"/><executable cmd="echo got $(var system)" output="screen"/>'
)


@pytest.mark.parametrize("way", [by_our_file, by_run])
def test_an_argument_named_system_reaches_the_teams_file(robot, way):
    running = way(robot, own_file(robot, TAKES_SYSTEM + IMU % ""), "system:=theirs")
    wait_until_gated(robot)
    assert "got theirs" in running.output() and "clashes" not in running.output()


@needs_ros2_launch
def test_an_argument_that_both_files_take_is_reported(robot):
    system = robot.file(SYSTEM)
    running = launch(robot, f"system:={system}", f"launch:={own_file(robot, TAKES_SYSTEM)}")
    wait_until_nothing_is_left(robot, running)
    assert f"clashes with Freshness's. Write freshness_system:={system}" in running.output()


@needs_ros2_launch
@pytest.mark.parametrize("way", [by_our_file, by_run])
def test_a_command_substitution_works_whatever_its_library_path(robot, way):
    body = """<set_env name="LD_LIBRARY_PATH" value="/nowhere"/>
        <executable cmd="echo got $(command 'echo it')" output="screen"/>"""
    running = way(robot, own_file(robot, body))
    wait_until_nothing_is_left(robot, running)
    assert running.returncode == 0 and "got it" in running.output()
