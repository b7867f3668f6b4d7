"""`ros2 launch` where it is installed, and otherwise a small stand-in for it.

The stand-in starts what `freshness graph` lists, and stops it all at Ctrl-C, or when a wrapped
launch file's own processes have ended. It knows no events, respawning or composable nodes.
"""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path
from typing import Any, NoReturn

from freshness_launch import environment as preloading
from freshness_launch.files import find_launch_file

GRACE_SECONDS = 5.0
AGENT = "freshness_agent"
OUR_NODES = {"freshness_coordinator", "freshness_monitor", AGENT}


def fail(cause: str) -> NoReturn:
    print(f"launch: {cause}", file=sys.stderr)
    sys.exit(2)


def locate(package: str | None, executable: str) -> str:
    if package is None:
        return executable
    for prefix in os.environ["AMENT_PREFIX_PATH"].split(os.pathsep):
        if (path := Path(prefix, "lib", package, executable)).is_file():
            return str(path)
    fail(f"package {package} has no executable {executable}")


def command(node: dict[str, Any]) -> list[str]:
    if node["container"] is not None:
        fail(f"loading {node['executable']} into a container needs the real `ros2 launch`")
    words = [*node["prefix"], locate(node["package"], node["executable"]), *node["arguments"]]
    words.append("--ros-args")
    if node["name"]:
        words += ["-r", f"__node:={node['name'].rpartition('/')[2]}"]
    if node["namespace"]:
        words += ["-r", f"__ns:={node['namespace']}"]
    for parameter in node["parameters"]:
        if "file" in parameter:
            words += ["--params-file", parameter["file"]]
        else:
            words += ["-p", f"{parameter['name']}:={parameter['value'] or json.dumps('')}"]
    for old, new in node["remaps"]:
        words += ["-r", f"{old}:={new}"]
    return words


def environment(changes: dict[str, str | None]) -> dict[str, str]:
    variables = {**os.environ, **changes}
    return {name: value for name, value in variables.items() if value is not None}


def wrapped(variables: dict[str, str], of_agent: dict[str, str]) -> dict[str, str]:
    """What `launch` is helped to do for each process of a wrapped launch file."""
    of_launch = {**of_agent, preloading.SWITCH: "true"}
    return preloading.for_process(variables, of_launch, preloading.find_library())


def with_files_found(arguments: list[str]) -> list[str]:
    """`freshness graph` takes paths, where `launch` also finds a file by its package."""
    files = [word for word in arguments if ":=" not in word]
    given = dict(word.split(":=", 1) for word in arguments if ":=" in word)
    try:
        if len(files) == 2:
            files = [str(find_launch_file(files[1], package=files[0]))]
        package = given.pop("freshness_package", "")
        if name := next((name for name in ("freshness_launch", "launch") if name in given), None):
            given[name] = given[name] and str(find_launch_file(given[name], package))
    except FileNotFoundError as error:
        fail(str(error))
    return [*files, *(f"{name}:={value}" for name, value in given.items())]


def is_any_running(processes: list[subprocess.Popen[bytes]]) -> bool:
    return any(process.poll() is None for process in processes)


def stop(processes: list[subprocess.Popen[bytes]]) -> None:
    for sent in (signal.SIGINT, signal.SIGTERM, signal.SIGKILL):
        for process in processes:
            process.send_signal(sent)
        deadline = time.monotonic() + GRACE_SECONDS
        while is_any_running(processes) and time.monotonic() < deadline:
            time.sleep(0.02)


def stand_in(arguments: list[str]) -> int:
    listing = ["freshness", "graph", "--format", "json", *with_files_found(arguments)]
    listed = subprocess.run(listing, stdout=subprocess.PIPE, check=False)
    if listed.returncode != 0:
        return listed.returncode
    graph = json.loads(listed.stdout)
    if graph["unevaluated"]:
        fail("nothing was started, since part of the launch file could not be evaluated")
    commands = [(command(node), environment(node["environment"])) for node in graph["nodes"]]
    commands += [(words, environment({})) for words in graph["executables"]]
    names = [Path(words[0]).name for words, _ in commands]
    is_wrapping = AGENT in names
    if is_wrapping:
        _, of_agent = commands[names.index(AGENT)]
        commands = [(words, wrapped(variables, of_agent)) for words, variables in commands]

    received: list[int] = []
    for ending in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(ending, lambda number, _: received.append(number))
    processes: list[subprocess.Popen[bytes]] = []
    awaited: list[subprocess.Popen[bytes]] = []
    try:
        for name, (words, variables) in zip(names, commands, strict=True):
            processes.append(subprocess.Popen(words, env=variables))
            if not (is_wrapping and name in OUR_NODES):
                awaited.append(processes[-1])
        while not received and is_any_running(awaited):
            time.sleep(0.1)
    except OSError as error:
        fail(str(error))
    finally:
        stop(processes)
    return 0 if received else int(any(process.returncode for process in awaited))


if __name__ == "__main__":
    probe = ["ros2", "launch", "--help"]
    if (
        shutil.which("ros2")
        and subprocess.run(probe, capture_output=True, check=False).returncode == 0
    ):
        os.execvp("ros2", ["ros2", "launch", *sys.argv[1:]])
    sys.exit(stand_in(sys.argv[1:]))
