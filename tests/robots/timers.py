"""Robots whose timers a gate could give another meaning."""

import threading
import time

from rclpy.lifecycle import LifecycleNode, TransitionCallbackReturn

from .world import MS


def callback_that_always_overruns(world):
    """Its scans queue up, as rclpy takes only one between two jobs."""
    world.sensor("scan", 20)
    node = world.node("control")
    world.subscription(node, "scan", 100)
    send = world.publisher(node, "command")

    def control():
        world.work(26)
        send()

    world.timer(node, "control", 20, control)


def callback_with_a_long_tail(world):
    node = world.node("detector")
    send = world.publisher(node, "objects")

    def detect():
        world.work({7: 70, 19: 27}.get(len(world.jobs["detector"]) % 30, 2))
        send()

    world.timer(node, "detector", 20, detect)
    node = world.node("control")
    world.subscription(node, "objects")
    send_command = world.publisher(node, "command")

    def control():
        world.work(12)
        send_command()

    world.timer(node, "control", 20, control)


def camera_driver_that_blocks(world):
    """Its device has 30 frames a second, and one frame in 15 takes long to decode."""
    node = world.node("camera")
    send = world.publisher(node, "image")

    def grab():
        frame = len(world.jobs["camera"])
        world.work(frame * 100 // 3 - world.ms)
        world.work(45 if frame % 15 == 0 else 3)
        send()

    world.timer(node, "camera", 33, grab)
    node = world.node("detector")
    world.subscription(node, "image", 1)
    world.timer(node, "detector", 100, world.publisher(node, "objects"))


def timer_that_slows_itself_down(world):
    world.sensor("battery", 100)
    node, starts = world.node("lamp"), world.jobs["lamp"]
    send = world.publisher(node, "blink")

    def blink():
        send()
        if len(starts) == 12:
            timer.timer_period_ns = 400 * MS
            timer.reset()
        elif len(starts) > 12:
            world.note("gap", starts[-1] - starts[-2])

    timer = world.timer(node, "lamp", 50, blink)


def rate_that_is_changed_from_outside(world):
    """With no reset, the new period counts from the job after next."""
    world.sensor("orders", 100)
    node, starts = world.node("pump"), world.jobs["pump"]
    send, changed = world.publisher(node, "flow"), []

    def pump():
        send()
        if changed and len(starts) > changed[0] + 1:
            world.note("gap", starts[-1] - starts[-2])

    def order():
        if not changed and len(starts) > 30:
            changed.append(len(starts))
            timer.timer_period_ns = 13 * MS

    timer = world.timer(node, "pump", 20, pump)
    world.subscription(node, "orders", then=order)


def timer_that_resets_itself_after_its_work(world):
    world.sensor("battery", 100)
    node, starts = world.node("poller"), world.jobs["poller"]
    send = world.publisher(node, "status")

    def poll():
        world.work(7)
        send()
        timer.reset()
        world.note("start", starts[-1])

    timer = world.timer(node, "poller", 20, poll)


def watchdog(world):
    """It stops the robot when commands do, and goes on doing so."""
    node = world.node("joystick")
    send = world.publisher(node, "cmd_vel")

    def steer():
        if len(world.jobs["joystick"]) % 40 < 22:
            send()

    world.timer(node, "joystick", 20, steer)
    node, fed = world.node("base"), [0]
    stop = world.publisher(node, "motor")

    def feed():
        fed[0] = world.ms
        timer.reset()

    def bark():
        stop()
        world.note("stopped after", world.ms - fed[0])

    timer = node.create_timer(0.11, bark)
    world.subscription(node, "cmd_vel", 1, then=feed)


def one_shot_timers(world):
    """One is armed again and again, and others are made for one use."""
    world.sensor("trigger", 100)
    node, armed = world.node("flash"), [0]
    send = world.publisher(node, "light")

    def fire():
        reused.cancel()
        send()
        world.note("the reused one fired after", world.ms - armed[0])

    def arm():
        def once():
            node.destroy_timer(timer)
            world.note("a new one fired after", world.ms - armed[0])

        armed[0] = world.ms
        reused.reset()
        timer = node.create_timer(0.045, once)

    reused = node.create_timer(0.03, fire, autostart=False)
    world.subscription(node, "trigger", then=arm)


def lifecycle_node(world):
    """Its timer is made when it is configured, and runs while it is active."""

    class Driver(LifecycleNode):
        def on_configure(self, state):
            send = world.publisher(self, "scan")
            self.timer = world.timer(self, "driver", 20, send, autostart=False)
            return TransitionCallbackReturn.SUCCESS

        def on_activate(self, state):
            self.timer.reset()
            return TransitionCallbackReturn.SUCCESS

        def on_deactivate(self, state):
            self.timer.cancel()
            return TransitionCallbackReturn.SUCCESS

        def on_cleanup(self, state):
            self.destroy_timer(self.timer)
            return TransitionCallbackReturn.SUCCESS

    driver = world.node("driver", Driver)
    steps = {10: "configure", 20: "activate", 205: "deactivate", 250: "cleanup"}
    steps |= {260: "configure", 303: "activate"}

    def manage():
        if step := steps.get(world.ms):
            del steps[world.ms]
            world.note(step, getattr(driver, f"trigger_{step}")().name)

    world.on_tick.append(manage)
    node = world.node("control")
    world.subscription(node, "scan", 1)
    world.timer(node, "control", 40, world.publisher(node, "command"))


def thread_that_sleeps_on_a_rate(world):
    world.sensor("scan", 50)
    node = world.node("planner")
    world.subscription(node, "scan", 1)
    rate, send = node.create_rate(20), world.publisher(node, "plan")

    def loop():
        while True:
            rate.sleep()
            world.jobs["planner"].append(world.ms)
            send()

    def settle():
        while rate._event.is_set() or not rate._num_sleepers:
            time.sleep(0)

    threading.Thread(target=loop, daemon=True).start()
    world.after_turns.append(settle)
    settle()
