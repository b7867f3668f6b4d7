"""Run inside a process that makes an rclpy Rate. It marks where each of its sleeps begins and ends.

The preload library calls `mark_sleeps`. Both of its functions take the address of rcl's timer.
"""

import functools
from collections.abc import Callable

from rclpy.timer import Rate


def mark_sleeps(
    before_sleep: Callable[[int], object], after_sleep: Callable[[int], object]
) -> None:
    sleep = Rate.sleep

    @functools.wraps(sleep)
    def marked(rate: Rate) -> None:
        try:
            timer = rate._timer.handle.pointer
        except Exception:
            # It has been destroyed, and rclpy has its own error for that.
            timer = 0
        before_sleep(timer)
        sleep(rate)
        after_sleep(timer)

    Rate.sleep = marked
