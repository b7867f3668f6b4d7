"""Runs drives side by side. They are in lock-step, so the load changes no result.

Each has a process and a network namespace of its own. Where namespaces are not to be had, they
take turns.
"""

import os
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from ..paths import ROOT
from .outcome import Outcome
from .run import drive

ISOLATE = ROOT / ".dev/isolate"
CAN_ISOLATE = "FRESHNESS_OWN_SHM" in os.environ and ISOLATE.exists()


def pool() -> ThreadPoolExecutor:
    """For calls of `drive_apart`. A drive keeps about one core busy, and waits now and then."""
    return ThreadPoolExecutor(min(len(os.sched_getaffinity(0)) + 1, 8) if CAN_ISOLATE else 1)


def drive_apart(*arguments: Any) -> Outcome:
    """Takes the arguments of `drive`."""
    command = [*[str(ISOLATE)] * CAN_ISOLATE, sys.executable, "-m", __name__]
    # A copy, since another thread may change the environment while the child starts.
    environment = os.environ.copy()
    request = pickle.dumps(arguments)
    child = subprocess.run(command, input=request, capture_output=True, env=environment)
    if child.returncode != 0:
        raise RuntimeError(child.stderr.decode(errors="replace").strip())
    outcome: Outcome = pickle.loads(child.stdout)
    return outcome


def main() -> None:
    # The middleware logs to the standard output.
    with os.fdopen(os.dup(sys.stdout.fileno()), "wb") as result:
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
        try:
            pickle.dump(drive(*pickle.load(sys.stdin.buffer)), result)
        except (RuntimeError, TimeoutError) as error:
            sys.exit(str(error))


if __name__ == "__main__":
    main()
