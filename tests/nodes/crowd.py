"""Two plain rclpy nodes in one process, with the awkward things that real nodes do."""

import rclpy
from rclpy.clock import Clock, ClockType
from rclpy.executors import MultiThreadedExecutor, SingleThreadedExecutor
from rclpy.node import Node
from std_msgs.msg import Empty
from std_srvs.srv import SetBool

from freshness_testing.nodes.stage import until_shutdown


def beat(node, topic, period, **options):
    publisher = node.create_publisher(Empty, topic, 10)
    return node.create_timer(period, lambda: publisher.publish(Empty()), **options)


def main():
    rclpy.init()
    lamps, motor = Node("lamps"), Node("motor", namespace="rear")
    beat(lamps, "right", 0.02)
    beat(lamps, "left", 0.02)
    beat(lamps, "unnamed", 0.03)
    timers = []

    def switch(request, response):
        if not request.data:
            timers[-1].cancel()
        elif timers and not timers[-1].is_canceled():
            pass
        elif len(timers) == 2:
            timers[-1].reset()
        else:
            timers.append(
                beat(motor, "torque", 0.02, clock=Clock(clock_type=ClockType.STEADY_TIME))
            )
        return response

    motor.create_service(SetBool, "switch", switch)
    threads = lamps.declare_parameter("threads", 0).value
    executor = MultiThreadedExecutor(threads) if threads else SingleThreadedExecutor()
    executor.add_node(lamps)
    executor.add_node(motor)
    until_shutdown(executor.spin)


if __name__ == "__main__":
    main()
