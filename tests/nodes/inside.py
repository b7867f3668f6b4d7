"""Little rclpy robots whose data passes inside a process: `inside.py ROBOT ROLE`.

Each has the roles `sensor`, `controller` and `base`, and those with a service an `estimator` too.
The base prints `age MILLISECONDS MEASURED_NS` for each command on `cmd_vel`.

    helper          a library's node, with a made-up name, stores the sensor's messages for a timer
    service         a timer asks the estimator for its newest sample, and blocks until the reply
    service_async   the same, but the reply's own callback sends the command
    overlap         a callback takes longer than the sensor's period, and runs on several threads
    goals           the controller has a timer only while it follows a goal, and cancels it after
"""

import itertools
import sys
import time

import rclpy
from rclpy.callback_groups import MutuallyExclusiveCallbackGroup, ReentrantCallbackGroup
from rclpy.executors import MultiThreadedExecutor, SingleThreadedExecutor
from std_msgs.msg import Int64
from std_srvs.srv import Trigger

from freshness_testing.nodes.plain import compute, in_background
from freshness_testing.nodes.stage import until_shutdown

PERIOD = 0.05


def store(node):
    """Gives a list that has the sensor's newest message, once there is one."""
    newest = []

    def keep(message):
        newest[:] = [message]

    node.create_subscription(Int64, "range", keep, 1)
    return newest


def sensor(node):
    out = node.create_publisher(Int64, "range", 1)
    node.create_timer(PERIOD, lambda: out.publish(Int64(data=time.time_ns())))


def estimator(node):
    newest = store(node)

    def answer(_, reply):
        reply.success, reply.message = bool(newest), str(newest[0].data) if newest else ""
        return reply

    node.create_service(Trigger, "get_estimate", answer)


def base(node):
    def drive(command):
        print(f"age {(time.time_ns() - command.data) / 1e6:.3f} {command.data}", flush=True)

    node.create_subscription(Int64, "cmd_vel", drive, 10)


class Controllers:
    def __init__(self, node):
        self.node, self.executor = node, SingleThreadedExecutor()
        self.out = node.create_publisher(Int64, "cmd_vel", 10)

    def command(self, newest):
        for message in list(newest):
            compute(2)
            self.out.publish(message)

    def command_from(self, reply):
        if reply and reply.success:
            self.command([Int64(data=int(reply.message))])

    def client(self):
        group = MutuallyExclusiveCallbackGroup()
        client = self.node.create_client(Trigger, "get_estimate", callback_group=group)
        client.wait_for_service()
        return client

    def helper(self):
        helper = rclpy.create_node(f"listener_impl_a{id(self):x}", use_global_arguments=False)
        newest, its_executor = store(helper), SingleThreadedExecutor()
        its_executor.add_node(helper)
        in_background(its_executor.spin)
        self.node.create_timer(PERIOD, lambda: self.command(newest))

    def service(self):
        client, self.executor = self.client(), MultiThreadedExecutor(2)
        self.node.create_timer(PERIOD, lambda: self.command_from(client.call(Trigger.Request(), 1)))

    def service_async(self):
        client = self.client()

        def ask():
            future = client.call_async(Trigger.Request())
            future.add_done_callback(lambda done: self.command_from(done.result()))

        self.node.create_timer(PERIOD, ask)

    def overlap(self):
        def work(message):
            time.sleep(1.5 * PERIOD)
            self.out.publish(message)

        self.executor = MultiThreadedExecutor(3)
        group = ReentrantCallbackGroup()
        self.node.create_subscription(Int64, "range", work, 10, callback_group=group)

    def goals(self):
        newest, steps = store(self.node), itertools.cycle(["cancel", "reset"])
        timer = self.node.create_timer(PERIOD, lambda: self.command(newest))
        self.node.create_timer(0.7, lambda: getattr(timer, next(steps))())


def main():
    robot, role = sys.argv[1:3]
    rclpy.init()
    node, executor = rclpy.create_node(role), SingleThreadedExecutor()
    if role == "controller":
        controllers = Controllers(node)
        getattr(controllers, robot)()
        executor = controllers.executor
    else:
        {"sensor": sensor, "estimator": estimator, "base": base}[role](node)
    executor.add_node(node)
    until_shutdown(executor.spin)


if __name__ == "__main__":
    main()
