"""Robots whose callbacks do more than compute and publish."""

import os
from concurrent.futures import ThreadPoolExecutor

from rclpy.action import ActionClient, ActionServer
from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.executors import SingleThreadedExecutor
from std_msgs.msg import Int64
from std_srvs.srv import Trigger


class Counter:
    """A service that answers with the number of its calls."""

    def __init__(self, world):
        self.calls = 0
        world.node("counter").create_service(Trigger, "count", self.answer)

    def answer(self, _, response):
        self.calls += 1
        response.message = str(self.calls)
        return response


def service_call_that_spins_inside_a_callback(world):
    Counter(world)
    world.sensor("scan", 40)
    node, helper = world.node("planner"), world.node("helper", is_spun=False)
    client, executor = helper.create_client(Trigger, "count"), SingleThreadedExecutor()
    executor.add_node(helper)
    client.wait_for_service()
    send = world.publisher(node, "plan")

    def plan():
        reply = client.call_async(Trigger.Request())
        while not reply.done():
            world.work(1)
            executor.spin_once(timeout_sec=0)
        world.note("reply", reply.result().message)
        send()

    world.subscription(node, "scan", 1)
    world.timer(node, "planner", 40, plan)


def service_call_that_a_callback_awaits(world):
    Counter(world)
    world.sensor("scan", 40)
    node = world.node("planner")
    client = node.create_client(Trigger, "count", callback_group=MutuallyExclusiveCallbackGroup())
    client.wait_for_service()
    send = world.publisher(node, "plan")

    async def plan():
        world.jobs["planner"].append(world.ms)
        reply = await client.call_async(Trigger.Request())
        world.note("reply", reply.message)
        send()

    world.subscription(node, "scan", 1)
    node.create_timer(0.04, plan)


def action_that_a_callback_starts(world):
    from errands.action import Errand

    def execute(goal):
        for step in range(3):
            world.work(5)
            goal.publish_feedback(Errand.Feedback(number=goal.request.number, step=step))
        world.work(5)
        goal.succeed()
        return Errand.Result(number=goal.request.number)

    def progress(message):
        world.note("step", [message.feedback.number, message.feedback.step])

    def accepted(reply):
        result = reply.result().get_result_async()
        result.add_done_callback(lambda done: world.note("result", done.result().result.number))

    def start():
        goal = Errand.Goal(number=len(world.notes["mission heard waypoints 0"]))
        client.send_goal_async(goal, progress).add_done_callback(accepted)

    world.server = ActionServer(world.node("navigator"), Errand, "navigate", execute)
    world.sensor("waypoints", 100)
    node = world.node("mission")
    client = ActionClient(node, Errand, "navigate")
    client.wait_for_server()
    world.subscription(node, "waypoints", 1, then=start)


def callback_that_wakes_its_executor(world):
    world.sensor("scan", 20)
    node = world.node("control")
    send = world.publisher(node, "command")

    def control():
        node.executor.create_task(world.note, "task", len(world.jobs["control"]))
        node.executor.wake()
        node.destroy_publisher(node.create_publisher(Int64, "scratch", 1))
        world.work(5)
        send()

    world.subscription(node, "scan", 1)
    world.timer(node, "control", 40, control)


def callback_that_splits_its_work_over_threads(world):
    world.sensor("scan", 50)
    node = world.node("matcher")
    send = world.publisher(node, "pose")

    def match():
        with ThreadPoolExecutor(2) as pool:
            world.note("CPUs", [len(cpus) for cpus in pool.map(os.sched_getaffinity, [0, 0])])
        send()

    world.subscription(node, "scan", 1)
    world.timer(node, "matcher", 50, match)
