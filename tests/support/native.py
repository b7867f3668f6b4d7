"""Builds what the tests need compiled: libraries to preload, robots, and an action's interface."""

import os
import subprocess
import sys

from freshness_testing.clock import MS
from freshness_testing.native import COMPILER, CPP_COMPILER, build_program
from freshness_testing.programs import PRELOADED

from . import NODES


def build_library(name, folder):
    source, library = NODES / f"{name}.c", folder / f"lib{name}.so"
    subprocess.run([*COMPILER, "-shared", "-fPIC", source, "-o", library], check=True)
    return library


def build_inside(folder):
    """The robots of inside.cpp. As in Debian's ROS, no call inside their tf2 can be hooked."""
    library = folder / "libtf2.so"
    options = ["-shared", "-fPIC", "-Wl,-Bsymbolic-functions", "-o", library]
    subprocess.run([*CPP_COMPILER, NODES / "imitations.cpp", *options], check=True)
    return build_program(NODES / "inside.cpp", folder, str(library))


def start_python_robot(robot, name, prefix=PRELOADED):
    """Starts each node of a robot of inside.py. Gives its base, which prints the true ages."""
    estimator = ["estimator"] if name.startswith("service") else []
    roles = ["sensor", *estimator, "controller", "base"]
    words = [*prefix, sys.executable, NODES / "inside.py", name]
    return [robot.start(*words, role) for role in roles][-1]


def commands(base):
    """For each that has reached the base: when its measurement was taken, and how old that was."""
    lines = [line.split() for line in base.output().split("\n")[:-1] if line.startswith("age ")]
    return [(int(measured), float(age) * MS) for _, age, measured in lines]


ACTION_PACKAGE = {
    "action/Errand.action": "int64 number\n---\nint64 number\n---\nint64 number\nint64 step\n",
    "CMakeLists.txt": """cmake_minimum_required(VERSION 3.20)
project(errands)
find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
rosidl_generate_interfaces(errands action/Errand.action)
ament_package()
""",
    "package.xml": """<package format="3">
  <name>errands</name><version>0.0.0</version><description>An action</description>
  <maintainer email="maintainers@freshness.invalid">The Freshness developers</maintainer>
  <license>Apache-2.0</license>
  <member_of_group>rosidl_interface_packages</member_of_group>
  <export><build_type>ament_cmake</build_type></export>
</package>""",
}


def build_action(folder):
    """No package that the tests can count on has an action. Gives the environment to use it."""
    for name, text in ACTION_PACKAGE.items():
        (folder / "errands" / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / "errands" / name).write_text(text)
    subprocess.run(["colcon", "build", "--merge-install"], cwd=folder, check=True)
    (modules,) = folder.glob("install/**/python3*/*-packages")
    added = {"PYTHONPATH": modules, "LD_LIBRARY_PATH": folder / "install/lib"}
    return {name: f"{path}:{os.environ[name]}" for name, path in added.items()}
