"""Starts Gazebo's server, from the copy that `./dev` has unpacked."""

import os
import socket
from pathlib import Path

from freshness_testing.process import Process
from freshness_testing.robot import Robot


def start_server(robot: Robot, sdf: str, seed: int) -> Process:
    """Runs the unpacked Gazebo through its own loader, with nothing online."""
    root = Path(os.environ.get("GAZEBO_ROOT", "/nonexistent"))
    server, libraries = root / "usr/bin/gzserver-11.1.0", root / "usr/lib/x86_64-linux-gnu"
    if not server.exists():
        raise RuntimeError("Gazebo is not installed: run the scenarios with `./dev test gazebo`")
    names = ("", "gazebo-11/plugins", "blas", "lapack", "pulseaudio")
    folders = [libraries / name for name in names]
    folders += [root / "lib/x86_64-linux-gnu", root / "usr/lib"]
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    variables = {
        "HOME": str(robot.folder),
        "GAZEBO_IP": "127.0.0.1",
        "IGN_IP": "127.0.0.1",
        "GAZEBO_MASTER_URI": f"http://127.0.0.1:{port}",
        "GAZEBO_MODEL_DATABASE_URI": "",
        "GAZEBO_RESOURCE_PATH": str(root / "usr/share/gazebo-11"),
        "GAZEBO_PLUGIN_PATH": os.environ["GAZEBO_PLUGIN"],
        "SDF_PATH": str(root / "usr/share/sdformat9"),
        "OGRE_RESOURCE_PATH": str(libraries / "OGRE-1.9.0"),
    }
    loader = [
        root / "lib/x86_64-linux-gnu/ld-2.31.so",
        "--library-path",
        ":".join(map(str, folders)),
    ]
    path = robot.file(sdf, "road.world")
    return robot.start(
        *loader, server, "--verbose", "--seed", seed + 1, path, environment=variables
    )
