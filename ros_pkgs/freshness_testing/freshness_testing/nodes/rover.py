"""One node of a plain rover that is shaped like Nav2 with ros2_control. It knows nothing of gates.

    scanner -> costmap -> controller -> smoother -> base

`python -m freshness_testing.nodes.rover NAME loops|timers SEED REPORT` runs one. Each message has
the number of the scan that it rests on. The report has each job's scan, start and finish, and the
scans that the node heard, with when. `launch/rover.launch.xml` starts all five, with no report.
SIGUSR1 makes a node's jobs three times slower, and SIGUSR2 eight times faster.
"""

import signal
import sys
import time
from collections import deque
from collections.abc import Callable
from functools import partial
from itertools import count
from typing import NamedTuple

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from std_msgs.msg import Int64

from ..device_clock import HOKUYO
from .plain import block_until, compute, in_background, in_seconds, spin_and_report

Job = Callable[[], None]


def on_device(_node: Node, _period: float, job: Job, seed: str = "") -> None:
    def drive() -> None:
        for frame in HOKUYO.frames(time.time_ns(), seed):
            block_until(frame)
            job()

    in_background(drive)


def on_rate(node: Node, period: float, job: Job) -> None:
    rate = node.create_rate(1 / period)

    def loop() -> None:
        while rclpy.ok():
            job()
            rate.sleep()

    in_background(loop)


def on_timer(node: Node, period: float, job: Job) -> None:
    node.create_timer(period, job)


def on_own_grid(_node: Node, period: float, job: Job) -> None:
    def loop() -> None:
        next_job = time.monotonic()
        while rclpy.ok():
            job()
            next_job += period
            time.sleep(max(0, next_job - time.monotonic()))

    in_background(loop)


class Part(NamedTuple):
    run: Callable[[Node, float, Job], None]
    # In milliseconds.
    period: int
    work: float
    output: str


PARTS = {
    "scanner": Part(on_device, 100, 0.3, "scan"),
    "costmap": Part(on_rate, 100, 3, "costmap"),
    "controller": Part(on_rate, 50, 2, "cmd_vel_nav"),
    "smoother": Part(on_timer, 50, 0.3, "cmd_vel"),
    "base": Part(on_own_grid, 10, 0.2, "wheels"),
}
INPUTS = {name: part.output for name, part in zip(list(PARTS)[1:], PARTS.values(), strict=False)}


def main(name: str, style: str = "loops", seed: str = "", path: str | None = None) -> None:
    rclpy.init()
    node, part = rclpy.create_node(name), PARTS[name]
    output = node.create_publisher(Int64, part.output, 10)
    # With no report to write, it may run for days.
    kept = None if path else 1
    jobs: deque[tuple[int, int, int]] = deque(maxlen=kept)
    heard, scans, work = deque([(0, 0)], maxlen=kept), count(1), [part.work]
    signal.signal(signal.SIGUSR1, lambda *_: work.append(work[-1] * 3))
    signal.signal(signal.SIGUSR2, lambda *_: work.append(work[-1] / 8))
    if name in INPUTS:
        node.create_subscription(
            Int64, INPUTS[name], lambda scan: heard.append((scan.data, time.time_ns())), 1
        )

    def job() -> None:
        start, scan = time.time_ns(), heard[-1][0] if name in INPUTS else next(scans)
        compute(work[-1])
        output.publish(Int64(data=scan))
        jobs.append((scan, start, time.time_ns()))

    if name not in INPUTS:
        run = partial(on_device, seed=seed)
    else:
        run = partial(on_timer if style == "timers" else part.run)
    run(node, in_seconds(part.period), job)
    node.get_logger().info(f"publishing {output.topic_name} at {1000 // part.period} Hz")
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    spin_and_report(executor, {"jobs": jobs, "heard": heard}, path)


if __name__ == "__main__":
    main(*sys.argv[1:5])
