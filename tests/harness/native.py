"""Builds the tests' C programs."""

import os
import subprocess
from pathlib import Path

from .robot import NODES

LIBRARIES = ["rcl", "rcutils", "std_msgs__rosidl_typesupport_c"]
COMPILER = ["cc", "-O2", "-Wall", "-Wextra", "-Werror"]


def build_sensor(folder):
    prefixes = [Path(it) for it in os.environ["AMENT_PREFIX_PATH"].split(":")]
    includes = [it for p in prefixes for it in (p / "include", *p.glob("include/*/"))]
    flags = [word for it in includes for word in ("-isystem", it)]
    flags += [f"-L{prefix}/lib" for prefix in prefixes] + [f"-l{it}" for it in LIBRARIES]
    program = folder / "sensor"
    subprocess.run([*COMPILER, NODES / "sensor.c", "-o", program, *flags], check=True)
    return program


def build_library(name, folder):
    source, library = NODES / f"{name}.c", folder / f"lib{name}.so"
    subprocess.run([*COMPILER, "-shared", "-fPIC", source, "-o", library], check=True)
    return library
