"""Compiles nodes that are written in C or C++, on rcl alone."""

import subprocess
from pathlib import Path

from .programs import SENSOR_SOURCE, install_prefixes

LIBRARIES = [
    "rcl",
    "rcutils",
    "tracetools",
    "std_msgs__rosidl_typesupport_c",
    "sensor_msgs__rosidl_typesupport_c",
    "sensor_msgs__rosidl_generator_c",
]
COMPILER = ["cc", "-O2", "-Wall", "-Wextra", "-Werror"]
CPP_COMPILER = ["c++", "-std=c++17", "-O1", "-Wall", "-Wextra", "-Werror"]


def build_program(source: Path, folder: Path, *options: str) -> Path:
    flags = []
    for prefix in install_prefixes():
        for headers in (prefix / "include", *prefix.glob("include/*/")):
            flags += ["-isystem", str(headers)]
        flags.append(f"-L{prefix}/lib")
    flags += [f"-l{library}" for library in LIBRARIES]
    program = folder / source.stem
    compiler = CPP_COMPILER if source.suffix == ".cpp" else COMPILER
    subprocess.run([*compiler, source, *options, "-o", program, *flags], check=True)
    return program


def build_sensor(folder: Path) -> Path:
    return build_program(SENSOR_SOURCE, folder)
