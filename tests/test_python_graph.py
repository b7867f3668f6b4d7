"""What `freshness graph` reads of a Python launch file, and what passes into and out of one."""

import importlib.util
import json
import os

import pytest

from freshness_testing.programs import freshness

pytestmark = pytest.mark.skipif(
    importlib.util.find_spec("launch_ros") is None, reason="upstream's launch_ros is not installed"
)
HEAD = """
import os, sys
from launch import LaunchDescription
from launch.actions import *
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration as var
from launch_ros.actions import *
from launch_ros.descriptions import ComposableNode, Parameter, ParameterValue

def node(name, kind=Node, **rest):
    return kind(package="p", executable="e", name=name, **rest)

def load(**rest):
    nodes = [ComposableNode(package="p", plugin="P", name="loaded", **rest)]
    return LoadComposableNodes(target_container="box", composable_node_descriptions=nodes)
"""
UNKNOWN = '<let name="serial" value="$(command lsusb)"/>'


def python_file(folder, actions, code="", name="robot.launch.py"):
    main = f"def generate_launch_description():\n    return LaunchDescription([{actions}])\n"
    (folder / name).write_text(f"{HEAD}\n{code}\n{main}")
    return folder / name


def including(file, before="", after=""):
    outer = file.with_name("outer.launch.xml")
    outer.write_text(f'<launch>{before}<include file="{file}"/>{after}</launch>')
    return outer


def read(file, *arguments):
    listed = freshness("graph", file, *arguments, "--format", "json")
    assert listed.returncode == 0, listed.stderr
    return json.loads(listed.stdout)


def refusal(file):
    listed = freshness("graph", file)
    assert listed.returncode == 2
    return listed.stderr


def names(graph):
    return [node["name"] for node in graph["nodes"]]


def values(node):
    return [parameter["value"] for parameter in node["parameters"]]


def warnings(graph):
    return "\n".join(graph["unevaluated"])


def test_a_node_has_its_arguments_prefix_and_environment(tmp_path):
    actions = """node(
        "a", arguments=["-v", ["--side=", var("side")]], ros_arguments=["-r", "__ns:=/moved"],
        prefix="nice -n 5", additional_env={"SIDE": var("side")},
    )"""
    (node,) = read(python_file(tmp_path, actions), "side:=left")["nodes"]
    assert node["arguments"] == ["-v", "--side=left", "--ros-args", "-r", "__ns:=/moved"]
    assert (node["name"], node["prefix"]) == ("/moved/a", ["nice", "-n", "5"])
    assert node["environment"] == {"SIDE": "left"}


def test_a_whole_environment_unsets_the_rest(tmp_path):
    (node,) = read(python_file(tmp_path, 'node("a", env={"ONLY": "1"})'))["nodes"]
    assert (node["environment"]["ONLY"], node["environment"]["PATH"]) == ("1", None)


def test_the_shared_prefix_goes_to_what_its_filter_matches(tmp_path):
    file = python_file(tmp_path, 'node("a"), ExecuteProcess(cmd=["bag", "play"])')
    graph = read(file, "launch-prefix:=gdb", "launch-prefix-filter:=bag")
    assert (graph["nodes"][0]["prefix"], graph["executables"]) == ([], [["gdb", "bag", "play"]])


def test_a_parameter_keeps_its_type(tmp_path):
    given = '{"a": ParameterValue("5", value_type=str), "b": "word"}, Parameter("c", 5)'
    (node,) = read(python_file(tmp_path, f'node("a", parameters=[{given}])'))["nodes"]
    assert values(node) == ['"5"', "word", "5"]


@pytest.mark.parametrize(
    ("reaction", "listed", "warns"),
    [
        ('[node("b")]', ["/a", "/b"], True),
        ('node("b")', ["/a", "/b"], True),
        ('lambda *_: [node("b")]', ["/a"], True),
        ("Shutdown()", ["/a"], False),
    ],
)
def test_what_a_node_starts_on_exit_is_listed_or_warned_of(tmp_path, reaction, listed, warns):
    graph = read(python_file(tmp_path, f'node("a", on_exit={reaction})'))
    assert (names(graph), "`on_exit`" in warnings(graph)) == (listed, warns)


def test_a_node_with_its_own_execute_or_reached_twice_is_warned_of(tmp_path):
    code = "class Own(Node):\n    def execute(self, context): ...\ntwice = node('b')"
    graph = read(python_file(tmp_path, 'node("a", Own), twice, twice', code))
    assert "own `execute`" in warnings(graph) and "twice" in warnings(graph)


@pytest.mark.parametrize("value", ['AnonName("a")', "LaunchLogDir()"])
def test_a_value_that_each_launch_makes_anew_is_unknown(tmp_path, value):
    kind = value.partition("(")[0]
    if not hasattr(importlib.import_module("launch.substitutions"), kind):
        pytest.skip(f"this release of launch has no {kind}")
    code = f"from launch.substitutions import {kind}"
    graph = read(python_file(tmp_path, f'node({value}), node("b")', code))
    assert names(graph) == [None, "/b"]
    assert f"`{kind}` has a value only when launched" in warnings(graph)


@pytest.mark.parametrize(
    ("action", "cause"),
    [
        ('node("left/camera")', "not a valid node name"),
        ('node("a", output="sreen")', "must be one of screen"),
        ('ExecuteProcess(cmd=["a"], cwd=var("folder"))', "'folder' does not exist"),
        ('LogInfo(msg=var("text"))', "'text' does not exist"),
    ],
)
def test_a_bad_name_or_setting_is_refused(tmp_path, action, cause):
    assert cause in refusal(python_file(tmp_path, action))


def test_a_cancelled_timer_starts_nothing(tmp_path):
    code = "timer = TimerAction(period=1.0, actions=[node('a')])"
    actions = "timer, OpaqueFunction(function=lambda _: timer.cancel())"
    assert names(read(python_file(tmp_path, actions, code))) == []


def test_a_parameter_of_the_scope_keeps_its_type_only_for_a_composable_node(tmp_path):
    file = python_file(
        tmp_path, 'SetParameter("b", "6"), SetParameter("c", 1e-7), node("a"), load()'
    )
    before = """<set_parameter name="a" value="'5'"/>"""
    process, loaded, after = read(including(file, before, '<node exec="e"/>'))["nodes"]
    assert values(process) == values(after) == ["5", "6", "1.0e-07"]
    assert values(loaded) == ["'5'", '"6"', "1.0e-07"]


@pytest.mark.parametrize(
    ("actions", "warning"),
    [
        ('SetParameter("a", [1, 2]), node("a")', "to a process as text"),
        ('SetParametersFromFile(__file__ + ".yaml"), node("a")', "there is no file"),
        ('load(parameters=[__file__ + ".yaml"])', "there is no file"),
    ],
)
def test_a_parameter_that_launch_cannot_pass_is_warned_of(tmp_path, actions, warning):
    assert warning in warnings(read(python_file(tmp_path, actions)))


def test_timers_end_in_the_order_of_their_periods(tmp_path):
    actions = (
        "TimerAction(period=2., actions=[node('b')]), TimerAction(period=1., actions=[node('a')])"
    )
    assert names(read(python_file(tmp_path, actions))) == ["/a", "/b"]


def test_sys_argv_is_that_of_ros2_launch(tmp_path):
    folder = tmp_path / "share/robot/launch"
    folder.mkdir(parents=True)
    outer = including(python_file(folder, 'node("a", arguments=sys.argv[1:])'))
    assert read(outer, "b:=c")["nodes"][0]["arguments"] == ["launch", str(outer), "b:=c"]

    index = tmp_path / "share/ament_index/resource_index/packages"
    index.mkdir(parents=True)
    (index / "robot").touch()
    assert read(outer, "b:=c")["nodes"][0]["arguments"] == ["launch", "robot", outer.name, "b:=c"]


def test_the_environment_passes_into_and_out_of_an_include(tmp_path):
    actions = """
        SetEnvironmentVariable("NEW", os.environ["OLD"] + os.environ.get("ROS_LOG_DIR", "")),
        UnsetEnvironmentVariable("OLD"), node("inner"),
        GroupAction([SetEnvironmentVariable("SCOPED", "1")]),
    """
    before, after = '<set_env name="OLD" value="1"/>', '<node exec="e" args="$(env NEW)"/>'
    inner, outer = read(including(python_file(tmp_path, actions), before, after))["nodes"]
    new = "1" + os.environ.get("ROS_LOG_DIR", "")
    assert inner["environment"] == outer["environment"] == {"NEW": new, "OLD": None}
    assert outer["arguments"] == [new]


def test_what_an_include_resets_is_gone_after_it(tmp_path):
    file = python_file(tmp_path, "ResetEnvironment(), ResetLaunchConfigurations()")
    before = '<let name="a" value="1"/><set_remap from="a" to="b"/><set_env name="A" value="1"/>'
    (node,) = read(including(file, before, '<node exec="e" args="$(var a gone)"/>'))["nodes"]
    assert (node["arguments"], node["remaps"], node["environment"].get("A")) == (["gone"], [], None)


def test_an_include_must_pass_a_required_argument(tmp_path):
    file = python_file(tmp_path, 'DeclareLaunchArgument("side")')
    assert "required argument 'side'" in refusal(including(file, '<let name="side" value="a"/>'))


def test_an_unknown_value_is_not_taken_for_its_default(tmp_path):
    actions = """
        DeclareLaunchArgument("serial", default_value="none"),
        SetLaunchConfiguration("copy", var("serial")),
        node(var("serial")), node("known"), node("maybe", condition=IfCondition(var("copy"))),
    """
    after = '<node exec="e" name="$(var copy spare)"/>'
    graph = read(including(python_file(tmp_path, actions), UNKNOWN, after))
    assert names(graph) == [None, "/known", None]
    assert len(graph["unevaluated"]) == 3
    assert all("`$(command)`" in warning for warning in graph["unevaluated"])


def test_an_unknown_parameter_does_not_lose_the_others(tmp_path):
    file = python_file(tmp_path, 'node("a", parameters=[{"serial": var("serial"), "rate": 5}])')
    graph = read(including(file, UNKNOWN))
    assert values(graph["nodes"][0]) == ["5"] and "a parameter of `a` left out" in warnings(graph)


def test_an_unknown_value_that_is_not_used_is_no_warning(tmp_path):
    graph = read(
        including(python_file(tmp_path, 'GroupAction([node("a", cwd=var("serial"))])'), UNKNOWN)
    )
    assert (names(graph), graph["unevaluated"]) == (["/a"], [])


@pytest.mark.parametrize("caught", ["Exception", "BaseException"])
def test_code_that_reads_an_unknown_value_is_warned_of(tmp_path, caught):
    code = f"""
def choose(context):
    try:
        return [node(context.launch_configurations.get("serial"))]
    except {caught}:
        return [node("spare")]
"""
    file = python_file(tmp_path, "OpaqueFunction(function=choose)", code)
    assert "`$(command)`" in warnings(read(including(file, UNKNOWN)))


def test_deep_includes_are_no_loop_but_a_real_one_is(tmp_path):
    file = python_file(tmp_path, 'node("last")')
    for depth in range(45):
        file = python_file(tmp_path, f'IncludeLaunchDescription("{file}")', name=f"{depth}.py")
    assert names(read(file)) == ["/last"]
    for actions in (
        "IncludeLaunchDescription(__file__)",
        "OpaqueFunction(function=lambda _: [IncludeLaunchDescription(__file__)])",
    ):
        assert "include loop" in refusal(python_file(tmp_path, actions))


def test_parameters_that_every_node_copies_are_refused_at_the_limit(tmp_path):
    actions = """
        *[SetParameter(f"p{index}", 1) for index in range(5000)],
        *[node(f"n{index}") for index in range(5000)],
    """
    assert "over the limit of 64 MiB" in refusal(python_file(tmp_path, actions))
