"""Simulated time, in lock-step with the nodes."""

import time
from collections.abc import Callable, Iterable

from freshness_msgs.msg import Idle
from rosgraph_msgs.msg import Clock

from .client import Client
from .clock import MS, stamp

# Time runs from here until discovery is done, and is then set back.
WARM_UP = 1_000_000 * MS
RESEND_AFTER = 0.2


class Simulation:
    def __init__(self, robot: Client, nodes: Iterable[str]) -> None:
        self.robot, self.nodes, self.now = robot, [f"/{name}" for name in nodes], 0
        self._ticks = robot.publisher(Clock, "/clock", 10)
        self._idle_at: dict[str, int] = {}
        robot.node.create_subscription(Idle, "/freshness/idle", self._on_idle, 100)

    def _on_idle(self, idle: Idle) -> None:
        self._idle_at[idle.node] = idle.now_ns

    def tick(self, now: int) -> None:
        """Sets the clock, and waits until every node has done all that it can."""
        self.now, resend_at = now, 0.0

        def publish_until_idle() -> bool:
            nonlocal resend_at
            if time.monotonic() > resend_at:
                self._ticks.publish(Clock(clock=stamp(now)))
                resend_at = time.monotonic() + RESEND_AFTER
            return all(self._idle_at.get(node) == now for node in self.nodes)

        self.robot.wait(publish_until_idle, f"the nodes to reach {now}")

    def run(self, until: int, step: int = MS, each: Callable[[], None] = lambda: None) -> None:
        """Ticks at every multiple of the step, and calls `each` after every tick."""
        for now in range(self.now // step * step + step, until + 1, step):
            self.tick(now)
            each()

    def warm_up(
        self, is_ready: Callable[[], object], each: Callable[[], None] = lambda: None
    ) -> None:
        """Runs until `is_ready`, and sets the clock back to zero."""
        self.now = WARM_UP

        def step() -> object:
            self.run(self.now + 20 * MS, each=each)
            return is_ready()

        self.robot.wait(step, "the warm-up")
        self.tick(0)
