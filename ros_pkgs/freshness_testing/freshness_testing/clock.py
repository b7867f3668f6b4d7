"""Time, which is counted in whole nanoseconds."""

import random
import time

from builtin_interfaces.msg import Time

MS = 1_000_000


def stamp(nanoseconds: int) -> Time:
    return Time(sec=nanoseconds // 10**9, nanosec=nanoseconds % 10**9)


def nanoseconds(stamp: Time) -> int:
    return int(stamp.sec * 10**9 + stamp.nanosec)


def sleep_to_random_phase(period_seconds: float = 0.02) -> None:
    """However long a process takes to start after this, its timer's phase is uniform."""
    time.sleep(random.uniform(0, period_seconds))


def sleep_through(seconds: float) -> range:
    """Lets the nodes run, with this process asleep, and gives that stretch of system time."""
    start = time.time_ns()
    time.sleep(seconds)
    return range(start, time.time_ns())
