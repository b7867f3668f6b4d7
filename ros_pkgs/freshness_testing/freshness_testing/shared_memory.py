"""Keeps a process's death from spoiling Fast DDS's shared memory for those that come later.

A *port* is a file in /dev/shm. If its maker dies before it is ready, each process that opens it
waits for ever, in any domain. A process may make one just as another leaves, which is when tests
stop theirs.
"""

import contextlib
import os
import re
from pathlib import Path

FOLDER = Path("/dev/shm")
PORT = re.compile(r"fastrtps_port\d+")
# The first byte of a port, in Boost.Interprocess, once it is ready.
READY = b"\x02"


def is_opening_a_port(pid: int) -> bool:
    """For a process that is paused. It keeps no descriptor of a port that it has opened."""
    descriptors = Path("/proc", str(pid), "fd").iterdir()
    return any(PORT.fullmatch(descriptor.readlink().name) for descriptor in descriptors)


def remove_half_made_ports() -> None:
    """Does nothing unless .dev/isolate has given us a /dev/shm of our own."""
    if "FRESHNESS_OWN_SHM" not in os.environ:
        return
    for port in (path for path in FOLDER.iterdir() if PORT.fullmatch(path.name)):
        with contextlib.suppress(FileNotFoundError), port.open("rb") as file:
            if file.read(1) != READY:
                port.unlink()
