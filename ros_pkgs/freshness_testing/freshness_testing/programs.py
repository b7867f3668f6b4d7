"""Finds installed programs and data, and makes their command lines."""

import json
import os
import subprocess
from collections.abc import Mapping
from pathlib import Path
from typing import Any

# The plain nodes that come with this package.
STAGE = Path(__file__).parent / "nodes/stage.py"
SENSOR_SOURCE = Path(__file__).parent / "nodes/sensor.c"
LOCKER_SOURCE = Path(__file__).parent / "nodes/locker.c"
SLEEPER_SOURCE = Path(__file__).parent / "nodes/sleeper.c"
# The words before a program that is to run under the preload library.
PRELOADED = ("freshness", "run", "--")


def install_prefixes() -> list[Path]:
    return [Path(prefix) for prefix in os.environ["AMENT_PREFIX_PATH"].split(":")]


def installed(*parts: str) -> Path:
    for prefix in install_prefixes():
        if (path := prefix.joinpath(*parts)).exists():
            return path
    raise FileNotFoundError(f"{'/'.join(parts)} is nowhere on AMENT_PREFIX_PATH")


def executable(package: str, name: str) -> Path:
    return installed("lib", package, name)


def freshness(*arguments: object, **options: Any) -> subprocess.CompletedProcess[str]:
    """Runs the command to its end. `Robot.command` is for those that talk to nodes."""
    command = ["freshness", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=300, **options)


def ros_arguments(name: str | None, parameters: Mapping[str, object]) -> list[str]:
    words = ["--ros-args", "-r", f"__node:={name}"] if name else ["--ros-args"]
    for key, value in parameters.items():
        words += ["-p", f"{key}:={json.dumps(str(value) if isinstance(value, Path) else value)}"]
    return words
