"""A plain rclpy node that reads `imu` and does its work in the `style` that it is given."""

import itertools
import os
import queue
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import rclpy
from rclpy.executors import MultiThreadedExecutor, SingleThreadedExecutor
from rclpy.task import Future
from sensor_msgs.msg import Imu

from freshness_testing.device_clock import DeviceClock
from freshness_testing.nodes.plain import block_until, in_background
from freshness_testing.nodes.rover import on_own_grid
from freshness_testing.nodes.stage import until_shutdown
from support.polling import NoExecutor, take_all

PERIOD, WORK = 0.05, 0.005


def compute(seconds=WORK):
    end = time.thread_time() + seconds
    while time.thread_time() < end:
        pass


class Styles:
    def __init__(self, node, executor):
        self.node, self.executor = node, executor
        self.output = node.create_publisher(Imu, node.get_name(), 10)
        self.seconds = node.declare_parameter("work", WORK).value

    def work(self):
        compute(self.seconds)
        self.output.publish(Imu())

    def timer(self, first):
        def job():
            first()
            self.work()

        self.node.create_timer(PERIOD, job)

    def plain(self):
        self.timer(lambda: None)

    def two_rates(self):
        """Two timers share a publisher, as they may share a transform broadcaster."""
        for period in (0.2, 0.07):
            self.node.create_timer(period, self.work)

    def create_task(self):
        self.timer(lambda: self.executor.create_task(lambda: None))

    def wake(self):
        self.timer(self.executor.wake)

    def make_entity(self):
        self.timer(lambda: self.node.destroy_timer(self.node.create_timer(9, print)))

    def nested_spin(self):
        inner = SingleThreadedExecutor()
        self.timer(lambda: inner.spin_once(timeout_sec=0.001))

    def awaiting(self):
        async def job():
            reply = Future(executor=self.executor)
            # Only a future with a callback wakes its executor.
            reply.add_done_callback(lambda _: None)
            threading.Timer(WORK, reply.set_result, [None]).start()
            await reply
            self.work()

        self.node.create_timer(PERIOD, job)

    def on_rate(self, work):
        rate = self.node.create_rate(1 / PERIOD)

        def loop():
            while rclpy.ok():
                work()
                rate.sleep()

        in_background(loop)

    def rate(self):
        self.on_rate(self.work)

    def grid_beside_a_slow_callback(self):
        """The callback takes a whole period to store each sample."""
        self.node.create_subscription(Imu, "imu", lambda _: time.sleep(PERIOD), 1)
        self.grid()

    def rate_with_no_output(self):
        self.on_rate(compute)

    def rates_of_its_own_for_each_job(self):
        def loop():
            while rclpy.ok():
                self.work()
                rate = self.node.create_rate(1 / PERIOD)
                rate.sleep()
                self.node.destroy_rate(rate)

        in_background(loop)

    def grid(self):
        on_own_grid(self.node, PERIOD, self.work)

    def grid_with_a_sleep_in_its_work(self):
        status = self.node.create_publisher(Imu, "status", 10)

        def work():
            status.publish(Imu())
            time.sleep(0.02)
            self.work()

        on_own_grid(self.node, PERIOD, work)

    def grid_that_stalls_and_catches_up(self):
        def loop():
            next_job = time.monotonic()
            for number in itertools.count(1):
                compute(10 * PERIOD if number % 60 == 0 else 0)
                self.work()
                next_job += PERIOD
                if (delay := next_job - time.monotonic()) > 0:
                    time.sleep(delay)

        self.seconds = 0.01
        in_background(loop)

    def grid_that_spins(self):
        """It stamps its output with its thread's priority, after it has run a callback."""
        inner, heard = SingleThreadedExecutor(), []
        self.node.create_subscription(Imu, "imu", heard.append, 1)
        inner.add_node(self.node)

        def work():
            heard.clear()
            inner.spin_once(timeout_sec=0)
            output = Imu()
            output.header.stamp.sec = os.sched_getparam(0).sched_priority if heard else 0
            self.output.publish(output)

        on_own_grid(self.node, PERIOD, work)

    def overrun(self):
        """It computes for as long as it has a priority, and stamps its output with both."""

        def job():
            start, output = time.thread_time_ns(), Imu()
            output.header.stamp.sec = os.sched_getparam(0).sched_priority
            while os.sched_getparam(0).sched_priority:
                pass
            output.header.stamp.nanosec = time.thread_time_ns() - start
            self.output.publish(output)

        self.node.create_timer(PERIOD, job)

    def free_sleep(self):
        def loop():
            while rclpy.ok():
                start = time.monotonic()
                self.work()
                time.sleep(max(0, PERIOD - (time.monotonic() - start)))

        in_background(loop)

    def device(self):
        period = self.node.declare_parameter("period", 49_800_000).value
        clock = DeviceClock(period, self.node.declare_parameter("jitter", 700_000).value, 0.02)

        def drive():
            for frame in clock.frames(time.time_ns(), seed=1):
                block_until(frame)
                self.output.publish(Imu())

        in_background(drive)

    def polling(self):
        imu = self.node.create_subscription(Imu, "imu", print, 1, callback_group=NoExecutor())
        self.timer(lambda: list(take_all(imu)))

    def polling_for_its_next_job(self):
        imu = self.node.create_subscription(Imu, "imu", print, 1, callback_group=NoExecutor())
        self.node.create_timer(PERIOD, lambda: (self.work(), list(take_all(imu))))

    def device_that_sleeps_now_and_then(self):
        def drive():
            for number in itertools.count():
                block_until(time.time_ns() + 20_000_000)
                self.output.publish(Imu())
                if number < 5 or number % 10 == 0:
                    time.sleep(0.001)

        in_background(drive)

    def join(self):
        heard, status = set(), self.node.create_publisher(Imu, "status", 10)

        def hear(topic):
            status.publish(Imu())
            heard.add(topic)
            if len(heard) == 2:
                heard.clear()
                self.work()

        for topic in ("left", "right"):
            self.node.create_subscription(Imu, topic, lambda _, topic=topic: hear(topic), 1)

    def hand_over(self):
        orders = queue.Queue()
        self.node.create_timer(PERIOD, lambda: orders.put(True))

        def serve():
            while True:
                orders.get()
                self.work()

        in_background(serve)

    def camera(self):
        """It blocks until its device has the next frame."""
        self.timer(lambda: time.sleep(-time.time() % (PERIOD * 1.01)))

    def threads(self):
        """It notes the CPUs that its threads may use."""
        log = Path(self.node.declare_parameter("log", "").value).open("w", buffering=1)  # noqa: SIM115

        def split():
            with ThreadPoolExecutor(2) as pool:
                print(*(len(cpus) for cpus in pool.map(os.sched_getaffinity, [0, 0])), file=log)

        self.timer(split)


def make_executor(kind):
    if kind == "events":
        from rclpy.experimental import EventsExecutor

        return EventsExecutor()
    return MultiThreadedExecutor(3) if kind == "threads" else SingleThreadedExecutor()


def spin_in_steps(executor):
    """With no timeout, the events executor of rclpy 7.1.6 can spin without running anything."""
    while rclpy.ok():
        executor.spin_once(timeout_sec=1)


def main():
    rclpy.init()
    node = rclpy.create_node("worker")
    kind = node.declare_parameter("executor", "").value
    executor = make_executor(kind)
    style = node.declare_parameter("style", "plain").value
    if not style.startswith(("device", "polling", "join", "grid_that_spins", "grid_beside")):
        node.create_subscription(Imu, "imu", lambda _: None, 1)
    getattr(Styles(node, executor), style)()
    if node.executor is None:
        executor.add_node(node)
    until_shutdown(spin_in_steps if kind == "events" else type(executor).spin, executor)


if __name__ == "__main__":
    main()
