"""Simulated time, in lock-step with the nodes."""

import time

from builtin_interfaces.msg import Time
from freshness_msgs.msg import Idle
from rosgraph_msgs.msg import Clock

from .robot import MS

# Time runs from here until discovery is done, and is then set back.
WARM_UP = 1_000_000 * MS
RESEND_AFTER = 0.2


def stamp(nanoseconds):
    return Time(sec=nanoseconds // 10**9, nanosec=nanoseconds % 10**9)


def nanoseconds(stamp):
    return stamp.sec * 10**9 + stamp.nanosec


class Simulation:
    def __init__(self, robot, nodes):
        self.robot, self.nodes, self.now = robot, [f"/{name}" for name in nodes], 0
        self._ticks = robot.publisher(Clock, "/clock", 10)
        self._idle = {}
        robot.node.create_subscription(Idle, "/freshness/idle", self._hear, 100)

    def _hear(self, idle):
        self._idle[idle.node] = idle.now_ns

    def tick(self, now):
        """Sets the clock, and waits until every node has done all that it can."""
        self.now, resend_at = now, 0

        def is_done():
            nonlocal resend_at
            if time.monotonic() > resend_at:
                self._ticks.publish(Clock(clock=stamp(now)))
                resend_at = time.monotonic() + RESEND_AFTER
            return all(self._idle.get(node) == now for node in self.nodes)

        self.robot.wait(is_done, f"the nodes to reach {now}")

    def run(self, until, step=MS, each=lambda: None):
        for now in range(self.now // step * step + step, until + 1, step):
            self.tick(now)
            each()

    def warm_up(self, is_ready, each=lambda: None):
        """Runs until `is_ready`, and sets the clock back to zero."""
        self.now = WARM_UP

        def step():
            self.run(self.now + 20 * MS, each=each)
            return is_ready()

        self.robot.wait(step, "the warm-up")
        self.tick(0)
