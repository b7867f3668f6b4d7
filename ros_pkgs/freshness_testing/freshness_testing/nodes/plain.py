"""What the plain robots have in common: work, waiting for a device, and a report at the end."""

import json
import os
import select
import threading
import time
from collections.abc import Callable
from pathlib import Path

from rclpy.executors import Executor

from .stage import until_shutdown

# A variable that multiplies the rate of each timer and loop.
RATE_FACTOR = "RATE_FACTOR"


def in_seconds(period_ms: int) -> float:
    return period_ms / 1000 / int(os.environ.get(RATE_FACTOR, 1))


def compute(milliseconds: float) -> None:
    end = time.thread_time() + milliseconds / 1000
    while time.thread_time() < end:
        pass


def block_until(instant: int) -> None:
    """As a driver blocks on its device, and so not by a sleep."""
    never_ready, other_end = os.pipe()
    select.select([never_ready], [], [], max(0, instant - time.time_ns()) / 1e9)
    os.close(never_ready)
    os.close(other_end)


def in_background(work: Callable[[], object]) -> None:
    threading.Thread(target=until_shutdown, args=[work], daemon=True).start()


def spin_and_report(executor: Executor, report: object, path: str | None) -> None:
    """Its threads are still at work when it ends, so it leaves without waiting for them."""
    until_shutdown(executor.spin)
    if path:
        Path(path).write_text(json.dumps(report, default=list))
    os._exit(0)
