"""Python launch files, which only upstream's `launch` can evaluate."""

import importlib.util
import json

import pytest

from harness import freshness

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
    return [GroupAction([PushRosNamespace(it), IncludeLaunchDescription(included)]) for it in sides]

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
def test_field_case_14_includes_from_an_opaque_function_are_evaluated_and_nothing_starts(tmp_path):
    nodes = json.loads(graph(tmp_path).stdout)["nodes"]
    assert [(it["name"], it["remaps"]) for it in nodes] == [
        ("/left/camera", [["a", "b"]]),
        ("/right/camera", [["a", "b"]]),
    ]
    assert not (tmp_path / "started").exists()


def test_without_launch_it_says_so(tmp_path, monkeypatch):
    (tmp_path / "launch.py").write_text("raise ImportError")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    result = graph(tmp_path)
    assert result.returncode == 2 and "needs ROS 2's `launch`" in result.stderr
