"""A plain rclpy node that reads `level`, a message with no header, every 20 ms."""

import rclpy
from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from std_msgs.msg import Float64

from freshness_testing.nodes.stage import until_shutdown


class NeverRun(MutuallyExclusiveCallbackGroup):
    def can_execute(self, entity):
        return False


def main():
    rclpy.init()
    node, levels = rclpy.create_node("gauge"), [Float64()]
    polls = node.declare_parameter("polls", False).value
    group = NeverRun() if polls else None
    level = node.create_subscription(Float64, "level", levels.append, 1, callback_group=group)
    needle = node.create_publisher(Float64, "needle", 10)

    def show():
        taken = level.handle.take_message(Float64, False) if polls else None
        if taken:
            levels.append(taken[0])
        del levels[:-1]
        needle.publish(levels[0])

    node.create_timer(0.02, show)
    until_shutdown(rclpy.spin, node)


if __name__ == "__main__":
    main()
