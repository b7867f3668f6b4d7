"""A plain rclpy node that knows nothing of gates: the twin of the Rust `stage`.

Its output is stamped with its job's start. `orientation.x` is the job's number, and
`orientation.y` that of the job whose sample it read on its first input.
"""

import contextlib
import queue
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import rclpy
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.executors import (
    Executor,
    ExternalShutdownException,
    MultiThreadedExecutor,
    SingleThreadedExecutor,
)
from rclpy.node import Node
from rclpy.signals import uninstall_signal_handlers
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu

# Left out of the work on a real clock, since publishing takes about this long.
PUBLISHING = 200_000
TICK = 1_000_000


class Stage(Node):
    def __init__(self) -> None:
        super().__init__("stage", automatically_declare_parameters_from_overrides=True)
        self.number, self.read, self.callbacks = 0, 0.0, 0
        # For each job: its number, the number that it read, its start and its finish.
        self.lines: list[list[float]] = []
        self.lock_step: LockStep | None = None
        self.log = self.parameter("log")
        self.execution_time = self.duration("execution_time")
        self.overrun_time = self.duration("overrun_time")
        self.overrun = range(self.duration("overrun_from"), self.duration("overrun_until"))
        self.overrun_every = self.parameter("overrun_every")
        self.on_data = self.parameter("on_data")
        self.output = self.create_publisher(Imu, self.parameter("output", self.get_name()), 10)
        group = ReentrantCallbackGroup() if self.parameter("threads") else None
        for index, topic in enumerate(self.parameter("inputs", "").split()):
            store = self.store if index == 0 else lambda _: None
            self.create_subscription(
                Imu, topic, store, self.parameter("depth", 10), callback_group=group
            )
        if not self.on_data:
            self.create_timer(self.duration("period", "20ms") / 1e9, self.job)

    def parameter(self, name: str, default: object = None) -> Any:
        return self.get_parameter(name).value if self.has_parameter(name) else default

    def duration(self, name: str, default: str = "0ms") -> int:
        return round(float(self.parameter(name, default).removesuffix("ms")) * 1e6)

    def now(self) -> int:
        return self.get_clock().now().nanoseconds if self.lock_step else time.time_ns()

    def store(self, message: Imu) -> None:
        self.read = message.orientation.x
        self.callbacks += 1
        if self.on_data:
            self.job()

    def job(self) -> None:
        """The clock is read last: freeing the message and keeping the log are part of the job."""
        line = self.work()
        if self.log:
            self.lines.append(line)
            line[-1] = self.now()

    def work(self) -> list[float]:
        start, cpu_start, read = self.now(), time.thread_time_ns(), self.read
        self.number += 1
        self.callbacks += 1
        message = Imu()
        message.header.stamp = Time(nanoseconds=start).to_msg()
        message.orientation.x, message.orientation.y = float(self.number), read
        is_rare = self.overrun_every and self.number % self.overrun_every == 0
        length = self.overrun_time if is_rare or start in self.overrun else self.execution_time
        if self.lock_step:
            self.lock_step.sleep_until(start + length)
        else:
            while time.thread_time_ns() - cpu_start < length - PUBLISHING:
                pass
        self.output.publish(message)
        return [self.number, read, start, start]


class LockStep:
    """Tells the test when the stage has done all that it can at a tick."""

    def __init__(self, stage: Stage) -> None:
        from freshness_msgs.msg import Idle

        self.stage, self.ticks = stage, queue.LifoQueue[Clock]()
        helper = Node("_lock_step", use_global_arguments=False, enable_rosout=False)
        self.publisher = helper.create_publisher(Idle, "/freshness/idle", 10)
        self.idle = Idle(node=stage.get_fully_qualified_name())
        helper.create_subscription(Clock, "/clock", self.ticks.put, 1)
        executor = SingleThreadedExecutor()
        executor.add_node(helper)
        threading.Thread(target=until_shutdown, args=[executor.spin], daemon=True).start()

    def answer(self) -> None:
        self.idle.now_ns = self.stage.now()
        self.publisher.publish(self.idle)

    def sleep_until(self, end: int) -> None:
        """The stage's own subscription to /clock cannot run during its callback."""
        start = self.stage.now()
        while start <= self.stage.now() < end:
            self.answer()
            tick = Time.from_msg(self.ticks.get().clock)
            if self.stage.now() < tick.nanoseconds < end + TICK:
                self.stage.get_clock().set_ros_time_override(tick)

    def spin(self, executor: Executor) -> None:
        while True:
            executor.spin_once()
            quiet = 0
            while quiet < 4:
                before = self.stage.callbacks, self.stage.now()
                executor.spin_once(timeout_sec=0)
                quiet = quiet + 1 if before == (self.stage.callbacks, self.stage.now()) else 0
            self.answer()


def until_shutdown(spin: Callable[..., object], *arguments: object) -> None:
    """Spins, and takes any way in which rclpy reports a shutdown for a normal end."""
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        try:
            spin(*arguments)
        except Exception:
            if rclpy.ok():
                raise


def main() -> None:
    rclpy.init()
    stage = Stage()
    if stage.parameter("loses_wake_up"):
        # Ctrl-C then raises no guard condition, and counts only once the wait returns.
        uninstall_signal_handlers()
    threads = stage.parameter("threads")
    executor = MultiThreadedExecutor(threads) if threads else SingleThreadedExecutor()
    executor.add_node(stage)
    if stage.get_parameter("use_sim_time").value:
        stage.lock_step = LockStep(stage)
        until_shutdown(stage.lock_step.spin, executor)
    else:
        until_shutdown(executor.spin)
    if stage.log:
        Path(stage.log).write_text(
            "".join("{} {:.0f} {} {}\n".format(*line) for line in stage.lines)
        )


if __name__ == "__main__":
    main()
