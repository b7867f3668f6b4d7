"""The benchmarks' robots and their like, at shorter periods, so that a run is soon over."""

from functools import partial
from itertools import pairwise

from std_msgs.msg import Int64

from freshness_testing.device_clock import DeviceClock
from freshness_testing.nodes import car
from support.polling import NoExecutor, take_all

SCANNER = DeviceClock(39_900_000, 600_000, drops=0.03)
# By stage, its period.
ROVER = {"scanner": 40, "costmap": 40, "controller": 20, "smoother": 20, "base": 10}


class Rover:
    def __init__(self, world, loops):
        world.device(world.node("scanner"), "scanner", SCANNER)
        for before, name in pairwise(ROVER):
            node = world.node(name)
            world.subscription(node, before, qos=1)
            run = world.rate_loop if name in loops else world.timer
            run(node, name, ROVER[name], world.publisher(node, name))


def rover_with_timers(world):
    Rover(world, loops=())


def rover_with_rate_loops(world):
    Rover(world, loops=("costmap", "controller"))


def timer_that_polls_a_device(world):
    world.device(world.node("lidar"), "scan", SCANNER)
    node = world.node("planner")
    scans = node.create_subscription(Int64, "scan", print, 10, callback_group=NoExecutor())
    send = world.publisher(node, "plan")

    def plan():
        for scan in take_all(scans):
            world.note("polled", scan.data)
        send()

    world.timer(node, "planner", 40, plan)


def car_on_one_executor(world):
    def add(name, part):
        node = world.node(name, is_spun=not world.runners)
        world.runners[0].executor.add_node(node)
        if name in car.LIDARS:
            return world.device(node, name, SCANNER._replace(drops=0))
        send, heard = world.publisher(node, name), set()

        def job():
            world.work(int(part.work >= 4))
            send()

        def hear(topic):
            heard.add(topic)
            if heard == set(part.triggers):
                heard.clear()
                job()

        for topic in part.triggers:
            world.subscription(node, topic, then=partial(hear, topic))
        for topic in part.stored:
            world.subscription(node, topic)
        return part.period and world.timer(node, name, part.period * 2 // 5, job)

    for name, part in car.PARTS.items():
        add(name, part)
