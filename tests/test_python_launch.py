"""Python launch files, which only upstream's `launch` can evaluate."""

import importlib.util
import json
import signal
import sys
from pathlib import Path

import pytest

from freshness_testing.programs import freshness
from support import ROOT

HAS_LAUNCH = importlib.util.find_spec("launch_ros") is not None
COMPUTED = """
from pathlib import Path
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, ExecuteProcess, GroupAction
from launch.actions import IncludeLaunchDescription, OpaqueFunction
from launch_ros.actions import PushRosNamespace

HERE = Path(__file__).parent

def cameras(context):
    sides = context.launch_configurations["sides"].split(",")
    included = str(HERE / "camera.launch.xml")
    return [
        GroupAction([PushRosNamespace(side), IncludeLaunchDescription(included)]) for side in sides
    ]

def generate_launch_description():
    started = ExecuteProcess(cmd=["touch", str(HERE / "started")])
    sides = DeclareLaunchArgument("sides")
    return LaunchDescription([sides, OpaqueFunction(function=cameras), started])
"""


def graph(folder):
    camera = '<launch><node pkg="p" exec="e" name="camera"><remap from="a" to="b"/></node></launch>'
    (folder / "camera.launch.xml").write_text(camera)
    (folder / "robot.launch.py").write_text(COMPUTED)
    return freshness("graph", folder / "robot.launch.py", "sides:=left,right", "--format", "json")


@pytest.mark.skipif(not HAS_LAUNCH, reason="upstream's launch_ros is not installed")
def test_includes_from_an_opaque_function_are_evaluated_and_nothing_starts(tmp_path):
    nodes = json.loads(graph(tmp_path).stdout)["nodes"]
    assert [(node["name"], node["remaps"]) for node in nodes] == [
        ("/left/camera", [["a", "b"]]),
        ("/right/camera", [["a", "b"]]),
    ]
    assert not (tmp_path / "started").exists()


def test_without_launch_it_says_so(tmp_path, monkeypatch):
    (tmp_path / "launch.py").write_text("raise ImportError")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    result = graph(tmp_path)
    assert result.returncode == 2 and "needs ROS 2's `launch`" in result.stderr


# Stands in for `python3` and the walker. It keeps its request, and replies with a changed scope.
WALKER = """
import json, pathlib, sys
_, _, file, exchange = map(pathlib.Path, sys.argv)
request = json.loads(exchange.read_text())
file.with_name("request.json").write_text(json.dumps(request))
scope = request["scope"]
scope["environment"]["INNER"] = "2"
scope["unknown"]["copy"] = scope["unknown"]["serial"]
node = {"name": "inner", "executable": "e", "remaps": [["__ns", "/moved"]]}
graph = {"nodes": [node], "executables": [], "unevaluated": []}
reply = {"graph": graph, "scope": scope, "last_file": str(file), "bytes": 0}
exchange.write_text(json.dumps(reply))
"""
INCLUDING = """<launch>
  <let name="serial" value="$(command lsusb)"/><set_env name="OUTER" value="1"/>
  <include file="$(dirname)/inner.launch.py"><let name="side" value="left"/></include>
  <node exec="e" name="$(var copy spare)"/>
</launch>"""


def test_the_scope_and_the_command_line_pass_to_the_walker_and_back(tmp_path, monkeypatch):
    (tmp_path / "python3").write_text(f"#!{sys.executable}{WALKER}")
    (tmp_path / "python3").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=":")
    (tmp_path / "inner.launch.py").touch()
    outer = tmp_path / "outer.launch.xml"
    outer.write_text(INCLUDING)
    listed = json.loads(freshness("graph", outer, "rate:=5", "--format", "json").stdout)

    request = json.loads((tmp_path / "request.json").read_text())
    assert request["command_line"] == ["ros2", "launch", str(outer), "rate:=5"]
    assert request["passed"] == ["side"]
    assert request["scope"]["configurations"] == {"rate": "5", "side": "left"}

    inner, after = listed["nodes"]
    assert (inner["name"], after["name"]) == ("/moved/inner", None)
    assert after["environment"] == {"OUTER": "1", "INNER": "2"}
    (warning,) = listed["unevaluated"]
    assert "the name left out: `$(command)`" in warning


SYSTEM = "{version: 1, cores: 1, tasks: {imu: {wcet: 1ms, period: 20ms}}}"
HANDLERS = """
from pathlib import Path
from launch import Condition, LaunchDescription
from launch.actions import ExecuteProcess, GroupAction, OpaqueFunction, RegisterEventHandler
from launch.actions import IncludeLaunchDescription, TimerAction
from launch.event_handlers import OnProcessExit
from launch.substitutions import Command
from launch_ros.actions import Node

HERE = Path(__file__).parent

def mark(name):
    with (HERE / name).open("a") as file:
        file.write("x")

def generate_launch_description():
    mark("loaded")
    robot = ExecuteProcess(cmd=["sleep", "600"])
    park = OpaqueFunction(function=lambda _: mark("handled"))
    after = [park, GroupAction([park]), ExecuteProcess(cmd=[Command(f"touch {HERE}/handled")])]
    (HERE / "late.launch.xml").write_text('<launch><node pkg="p" exec="e" name="timed"/></launch>')
    after.append(GroupAction([], condition=Condition(predicate=lambda _: mark("handled"))))
    after.append(Node(executable="true", name="later"))
    late = IncludeLaunchDescription(str(HERE / "late.launch.xml"))
    return LaunchDescription([
        robot,
        OpaqueFunction(function=lambda _: mark("evaluated")),
        RegisterEventHandler(OnProcessExit(target_action=robot, on_exit=after)),
        RegisterEventHandler(OnProcessExit(on_exit=lambda *_: mark("handled"))),
        TimerAction(period=600.0, actions=[park, late]),
    ])
"""


@pytest.mark.skipif(not HAS_LAUNCH, reason="upstream's launch_ros is not installed")
def test_reading_a_file_runs_no_event_handler_or_timer_but_lists_their_nodes(robot):
    listed = freshness("graph", robot.file(HANDLERS, "robot.launch.py"), "--format", "json")
    assert [node["name"] for node in json.loads(listed.stdout)["nodes"]] == ["/timed", "/later"]
    assert not (robot.folder / "handled").exists() and "OpaqueFunction left out" in listed.stderr


@pytest.mark.skipif(not HAS_LAUNCH, reason="upstream's launch_ros is not installed")
def test_a_wrapped_file_is_evaluated_once(robot):
    arguments = [f"system:={robot.file(SYSTEM)}", f"launch:={robot.file(HANDLERS, 'a.launch.py')}"]
    launcher, ours = ROOT / ".dev/launcher.py", ROOT / "launch/freshness.launch.xml"
    robot.start(sys.executable, launcher, ours, *arguments)
    robot.diagnostic("coordinator", "its node /imu is not running")
    assert robot.call("/freshness/reload").success
    robot.diagnostic("coordinator", "its node /imu is not running")
    assert [(robot.folder / mark).read_text() for mark in ("loaded", "evaluated")] == ["x", "x"]
    assert not (robot.folder / "handled").exists()


def block_python(robot):
    """Importing `launch` starts a process, and never ends. Gives the ids of both, once it has."""
    ids = robot.folder / "ids"
    robot.file(
        f"""import os, subprocess, time
child = subprocess.Popen(["sleep", "600"])
open("{ids}", "w").write(f"{{os.getpid()}} {{child.pid}}")
time.sleep(600)""",
        "launch.py",
    )
    robot.environment["PYTHONPATH"] = f"{robot.folder}:{robot.environment['PYTHONPATH']}"
    return lambda: ids.exists() and ids.read_text().split()


def has_ended(pid):
    try:
        return Path("/proc", pid, "stat").read_text().split()[2] == "Z"
    except OSError:
        return True


@pytest.mark.parametrize("ending", ["time limit", "coordinator killed"])
def test_python_that_blocks_delays_no_schedule_and_is_not_left_behind(robot, ending):
    started, limit = block_python(robot), "3s" if ending == "time limit" else "600s"
    launch = robot.file("", "robot.launch.py")
    coordinator = robot.coordinator(robot.file(SYSTEM), launch=launch, launch_time_limit=limit)
    robot.wait(robot.schedules)
    ids = robot.wait(started)
    if ending == "time limit":
        robot.diagnostic("coordinator", "did not finish within 3s")
    else:
        coordinator.stop(signal.SIGKILL)
    robot.wait(lambda: all(map(has_ended, ids)), "Python's end")


def test_the_coordinator_of_a_wrapped_launch_runs_none_of_its_python(robot):
    started, launch = block_python(robot), robot.file("", "robot.launch.py")
    robot.coordinator(robot.file(SYSTEM), launch=launch, launch_is_running=True)
    status = robot.diagnostic("coordinator", "its node /imu is not running")
    assert "launch graph" not in status.message and not started()
