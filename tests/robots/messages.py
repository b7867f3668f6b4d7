"""Robots whose messages a gate could lose."""

import itertools
import zlib

from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.qos import DurabilityPolicy, HistoryPolicy, QoSProfile, qos_profile_sensor_data
from std_msgs.msg import Int64, String

MILLION = 10**6


def chain(world):
    world.sensor("scan", 20)
    node = world.node("filter")
    world.subscription(node, "scan", 1, then=world.publisher(node, "filtered"))
    node = world.node("control")
    world.subscription(node, "filtered", 1)
    world.timer(node, "control", 40, world.publisher(node, "command"))


def bumper_that_appears_later(world):
    world.sensor("planner", 100, "cmd_vel")
    world.sensor("wheels", 20)
    base = world.node("base")
    world.subscription(base, "wheels", 1)
    world.subscription(base, "cmd_vel", 1, then=world.publisher(base, "motor"))
    bumper, stops = world.node("bumper"), []

    def check():
        if world.ms > 500 and not stops:
            stops.append(world.publisher(bumper, "cmd_vel", 1, first=MILLION))
        if stops and len(world.jobs["bumper"]) % 7 in (0, 1):
            sent.append(world.ms)
            stops[0]()

    def act(message):
        if message.data >= MILLION:
            world.note("a stop took", world.ms - sent[message.data - MILLION])

    sent = []
    world.timer(bumper, "bumper", 10, check)
    base.create_subscription(Int64, "cmd_vel", act, 1)


def shared_transforms(world):
    world.sensor("odometry", 20, "tf")
    node = world.node("localiser")
    send = world.publisher(node, "tf", first=MILLION)

    def localise():
        if len(world.jobs["localiser"]) < 20:
            send()

    world.timer(node, "localiser", 50, localise)
    node = world.node("planner")
    world.subscription(node, "tf", 100)
    world.timer(node, "planner", 50, world.publisher(node, "plan"))


def filter_that_integrates_a_fast_imu(world):
    world.sensor("imu", 5)
    node = world.node("filter")
    world.subscription(node, "imu", qos_profile_sensor_data)
    world.timer(node, "filter", 40, world.publisher(node, "pose"))


def bursts(world):
    """Now and then a driver sends a backlog, one message each millisecond, to a queue of one."""
    node = world.node("driver")
    send = world.publisher(node, "frames")

    def drive():
        for _ in range(12 if len(world.jobs["driver"]) % 25 == 0 else 1):
            send()
            world.work(1)

    world.timer(node, "driver", 20, drive)
    for name, qos in [("shallow", 1), ("deep", QoSProfile(history=HistoryPolicy.KEEP_ALL))]:
        node = world.node(name)
        world.subscription(node, "frames", qos, then=world.publisher(node, f"{name}/out"))


def callback_that_is_slower_than_its_messages(world):
    """With a queue of one, it always runs on the newest."""
    camera, detector, sent = world.node("camera"), world.node("detector"), []
    send, report = world.publisher(camera, "image"), world.publisher(detector, "objects")

    def expose():
        for _ in range(3 if len(world.jobs["camera"]) == 10 else 1):
            send()
            sent.append(world.ms)
            world.work(1)

    def detect(message):
        if world.ms > 1300:
            world.note("ran on the newest", message.data >= len(sent) - 2)
        world.work(45 if message.data >= 9 else 1)
        report()

    world.timer(camera, "camera", 20, expose)
    detector.create_subscription(Int64, "image", detect, 1)


def several_messages_in_each_job(world):
    node = world.node("radar")
    send = world.publisher(node, "tracks")

    def sweep():
        for _ in range(5):
            send()

    world.timer(node, "radar", 50, sweep)
    node = world.node("tracker")
    world.subscription(node, "tracks", 5, then=world.publisher(node, "objects"))


def latched_map(world):
    """Its reader starts late, and gets the history at once."""
    latched = QoSProfile(depth=4, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    server = world.node("server")
    send = world.publisher(server, "map", latched)
    for _ in range(4):
        send()

    def update():
        if len(world.jobs["server"]) > 4:
            send()

    world.timer(server, "server", 100, update)
    node = world.node("planner")
    plan = world.publisher(node, "plan")

    def job():
        if len(world.jobs["planner"]) == 3:
            world.subscription(node, "map", latched)
        plan()

    world.timer(node, "planner", 50, job)


def recorder_of_large_raw_messages(world):
    """It takes messages unread, and another takes them with their message info."""
    camera, numbers = world.node("camera"), itertools.count()
    publisher = camera.create_publisher(String, "image", 1)

    def expose():
        number = next(numbers)
        publisher.publish(String(data=f"{number:4}" * (10, 50_000, 300)[number % 3] + "end"))

    def record(data):
        world.note("bytes", [len(data), zlib.crc32(data)])
        recorded()

    def show(message, info):
        world.note("shown", [len(message.data), info["publication_sequence_number"]])
        shown()

    world.timer(camera, "camera", 50, expose)
    recorder, viewer = world.node("recorder"), world.node("viewer")
    recorded, shown = world.publisher(recorder, "recorded"), world.publisher(viewer, "shown")
    recorder.create_subscription(String, "image", record, 1, raw=True)
    viewer.create_subscription(String, "image", show, 1)


def subscription_that_is_made_anew(world):
    world.sensor("scan", 20)
    node, current = world.node("lazy"), []
    send = world.publisher(node, "out")

    def then():
        send()
        if len(world.notes["lazy heard scan 0"]) % 20 == 0:
            node.destroy_subscription(current.pop())
            current.append(world.subscription(node, "scan", 1, then))

    current.append(world.subscription(node, "scan", 1, then))


class NeverRun(MutuallyExclusiveCallbackGroup):
    def can_execute(self, entity):
        return False


def timer_that_polls_its_subscription(world):
    world.sensor("scan", 20)
    node = world.node("control")
    scans = node.create_subscription(Int64, "scan", print, 10, callback_group=NeverRun())
    send = world.publisher(node, "command")

    def control():
        while taken := scans.handle.take_message(Int64, False):
            world.note("polled", taken[0].data)
        send()

    world.timer(node, "control", 50, control)
