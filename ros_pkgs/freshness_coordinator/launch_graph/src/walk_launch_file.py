"""Evaluate a launch file with ROS 2's own `launch`, but start nothing.

Usage: walk_launch_file.py LAUNCH_FILE EXCHANGE_FILE. The exchange file holds the request
as JSON, and is replaced by the reply. `python_file.rs` defines both.
"""

import asyncio
import contextlib
import json
import os
import signal
import sys
import tempfile
import threading
from pathlib import Path


def end_with_parent(pipe: int) -> None:
    os.read(pipe, 1)
    os.killpg(0, signal.SIGKILL)


# Ahead of the imports, which may block too.
threading.Thread(target=end_with_parent, args=[os.dup(0)], daemon=True).start()
os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

try:
    import launch.logging

    # Not through the environment, which the launch file reads and its nodes inherit.
    tempfile.tempdir = launch.logging.launch_config.log_dir = str(Path(sys.argv[2]).parent)

    from launch import LaunchContext
    from launch.actions import IncludeLaunchDescription
    from launch.launch_description_sources import AnyLaunchDescriptionSource
    from launch.substitutions import LaunchConfiguration
    from launch_walker.actions import OverLimitError, Walker
    from launch_walker.scope import Scope
except ImportError:
    sys.exit(3)


def main(launch_file: str, exchange: Path) -> None:
    request = json.loads(exchange.read_text(encoding="utf-8"))
    sys.argv = request["command_line"]
    context = LaunchContext(argv=[word for word in sys.argv if ":=" in word])
    context._set_asyncio_loop(asyncio.new_event_loop())
    scope = Scope(context, request["scope"])
    walker = Walker(scope, launch_file, request)
    source = AnyLaunchDescriptionSource(launch_file)
    arguments = [(name, LaunchConfiguration(name)) for name in request["passed"]]

    reply = {"scope": request["scope"], "last_file": launch_file}
    # The reader sees from `bytes` that the limit was reached.
    with contextlib.suppress(OverLimitError):
        walker.walk([IncludeLaunchDescription(source, launch_arguments=arguments)])
        reply = {"scope": scope.as_json(), "last_file": walker.last_file}
        walker.walk_later()
    exchange.write_text(json.dumps({**reply, "graph": walker.graph, "bytes": walker.bytes}))


if __name__ == "__main__":
    try:
        main(sys.argv[1], Path(sys.argv[2]))
    except RecursionError:
        print("include loop, or nested deeper than `launch` can go", file=sys.stderr, flush=True)
    except (Exception, SystemExit) as error:
        print(*f"{type(error).__name__}: {error}".split(), file=sys.stderr, flush=True)
    # Without waiting for the file's threads, or running what it has registered for the exit.
    os._exit(0)
