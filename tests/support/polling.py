"""How an rclpy node takes messages for itself, as Autoware's timers do."""

from rclpy.callback_groups import ReentrantCallbackGroup


class NoExecutor(ReentrantCallbackGroup):
    """No executor waits on the subscriptions of this group."""

    def can_execute(self, _):
        return False


def take_all(subscription):
    with subscription.handle:
        while taken := subscription.handle.take_message(subscription.msg_type, False):
            yield taken[0]
