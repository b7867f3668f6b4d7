"""Runs a robot's nodes on simulated time, so that a run repeats exactly.

Each node has a thread and an executor, as it would have a process, but only one runs at a time.
Messages pass through the middleware, which delivers within a process as they are published.
"""

import collections
import contextlib
import itertools
import threading
import time
import traceback

from rclpy.executors import SingleThreadedExecutor, TimeoutException
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.time import Time
from std_msgs.msg import Int64

MS = 1_000_000
START = 100_000 * MS
# rclpy runs a coroutine that is waiting again and again.
MOST_CALLBACKS_IN_A_TURN = 20


class Runner(threading.Thread):
    """The thread of one node."""

    def __init__(self, node):
        super().__init__(daemon=True)
        self.executor = SingleThreadedExecutor()
        self.executor.add_node(node)
        self.go, self.done = threading.Semaphore(0), threading.Semaphore(0)
        self.has_worked, self.has_failed = False, False
        self.start()

    def take_turn(self):
        self.has_worked = False
        self.go.release()
        self.done.acquire()
        assert not self.has_failed
        return self.has_worked

    def pause(self):
        self.done.release()
        self.go.acquire()

    def run(self):
        self.go.acquire()
        try:
            while True:
                self.spin_until_idle()
                self.pause()
        except Exception:
            traceback.print_exc()
            self.has_failed = True
            self.done.release()

    def spin_until_idle(self):
        for _ in range(MOST_CALLBACKS_IN_A_TURN):
            ran = 0
            with contextlib.suppress(TimeoutException):
                while ran < MOST_CALLBACKS_IN_A_TURN:
                    task, _, _ = self.executor.wait_for_ready_callbacks(timeout_sec=0)
                    task()
                    task.result()
                    ran += 1
                    self.has_worked |= task.done()
            if not ran:
                return


class World:
    def __init__(self):
        self.now, self.clocks, self.runners = START, [], []
        # What to do as time moves on, and after each round of turns.
        self.on_tick, self.after_turns = [], []
        self.jobs, self.notes = collections.defaultdict(list), collections.defaultdict(list)

    @property
    def ms(self):
        return (self.now - START) // MS

    def node(self, name, kind=Node, is_spun=True):
        simulated = [Parameter("use_sim_time", value=True)]
        options = {"enable_rosout": False, "start_parameter_services": False}
        node = kind(name, parameter_overrides=simulated, **options)
        self.clocks.append(node.get_clock())
        node.get_clock().set_ros_time_override(Time(nanoseconds=self.now))
        if is_spun:
            self.runners.append(Runner(node))
        return node

    def timer(self, node, name, period, callback=lambda: None, **options):
        """A timer whose jobs are counted. The period is in milliseconds, as all times are."""

        def job():
            self.jobs[name].append(self.ms)
            callback()

        return node.create_timer(period / 1000, job, **options)

    def publisher(self, node, topic, qos=10, first=0):
        """Gives a function that publishes the next number."""
        publisher, numbers = node.create_publisher(Int64, topic, qos), itertools.count(first)
        return lambda: publisher.publish(Int64(data=next(numbers)))

    def sensor(self, name, period, topic=None):
        node = self.node(name)
        self.timer(node, name, period, self.publisher(node, topic or name))
        return node

    def device(self, node, topic, clock):
        """It publishes outside any callback, on a clock of its own."""
        send, frames = self.publisher(node, topic), clock.frames(self.now, seed=topic)
        due = [next(frames)]

        def drive():
            if self.now >= due[0]:
                due[0] = next(frames)
                send()

        self.on_tick.append(drive)

    def rate_loop(self, node, name, period, callback):
        """A thread that sleeps on a Rate. Time stands still until it sleeps again."""
        rate = node.create_rate(1000 / period)

        def loop():
            while True:
                rate.sleep()
                self.jobs[name].append(self.ms)
                callback()

        def wait_until_asleep():
            while rate._event.is_set() or not rate._num_sleepers:
                time.sleep(0.0001)

        threading.Thread(target=loop, daemon=True).start()
        self.after_turns.append(wait_until_asleep)

    def subscription(self, node, topic, qos=10, then=lambda: None):
        """Notes each number. Each million is another publisher's, and so noted apart."""

        def hear(message):
            self.note(f"{node.get_name()} heard {topic} {message.data // 10**6}", message.data)
            then()

        return node.create_subscription(Int64, topic, hear, qos)

    def note(self, what, value):
        """Something that must be the same with gates as without."""
        self.notes[what].append((self.ms, value))

    def work(self, length):
        """Takes so long, while the other nodes go on."""
        end = self.now + length * MS
        while self.now < end:
            threading.current_thread().pause()

    def tick(self):
        self.now += MS
        for clock in self.clocks:
            clock.set_ros_time_override(Time(nanoseconds=self.now))
        for act in self.on_tick:
            act()
        while True:
            have_worked = [runner.take_turn() for runner in self.runners]
            if not any(have_worked):
                return
            for act in self.after_turns:
                act()
