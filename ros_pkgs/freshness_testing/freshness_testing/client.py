"""An rclpy node that spins only while its caller waits, so that a test needs no threads."""

import os
import time
from collections.abc import Callable
from typing import Any, TypeVar

import rclpy
from rcl_interfaces.srv import SetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.publisher import Publisher
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.task import Future
from std_srvs.srv import Trigger

LATCHED = QoSProfile(depth=8, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# In seconds. Only a fault makes a test wait this long.
PATIENCE = float(os.environ.get("TEST_PATIENCE", 60))
ASK_AGAIN_AFTER = 5

T = TypeVar("T")


class Client:
    def __init__(self, domain: int) -> None:
        self.context = rclpy.Context()
        rclpy.init(context=self.context, domain_id=domain, args=[])
        self.node = self.another_node("client")
        self.executor = SingleThreadedExecutor(context=self.context)
        self.executor.add_node(self.node)
        self._received: dict[str, list[Any]] = {}

    def shut_down(self) -> None:
        self.executor.shutdown()
        self.node.destroy_node()
        self.context.try_shutdown()

    def spin(self, seconds: float = 0.02) -> None:
        self.executor.spin_once(timeout_sec=seconds)

    def spin_for(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            self.spin()

    def wait(
        self,
        condition: Callable[[], T | None],
        what: str = "a condition",
        timeout: float = PATIENCE,
    ) -> T:
        """Spins until the condition gives something true, and gives that."""
        end = time.monotonic() + timeout
        while not (result := condition()):
            if time.monotonic() > end:
                raise TimeoutError(f"gave up waiting for {what}\n{self.describe_state()}")
            self.spin()
        return result

    def describe_state(self) -> str:
        """Whatever may explain why a wait has timed out."""
        return ""

    def another_node(self, name: str) -> Node:
        return rclpy.create_node(name, context=self.context, enable_rosout=False)

    def subscribers(self, topic: str) -> list[str]:
        """So far as the client has discovered them."""
        return [info.node_name for info in self.node.get_subscriptions_info_by_topic(topic)]

    def listen(self, kind: type[T], topic: str, qos: QoSProfile | int = 1000) -> list[T]:
        """A list that fills with a topic's messages while the client spins."""
        if topic not in self._received:
            self._received[topic] = []
            self.node.create_subscription(kind, topic, self._received[topic].append, qos)
        return self._received[topic]

    def publisher(self, kind: type, topic: str, qos: QoSProfile | int = 100) -> Publisher:
        return self.node.create_publisher(kind, topic, qos)

    def set_parameter(self, node: str, name: str, value: object) -> Any:
        """Gives the node's verdict."""
        change = Parameter(name, value=value).to_parameter_msg()
        return self.call(f"{node}/set_parameters", SetParameters, parameters=[change]).results[0]

    def call(self, service: str, kind: Any = Trigger, **fields: object) -> Any:
        """A service drops its response to a client that it has not discovered yet, and the
        client cannot tell. So the request is repeated until there is a response."""
        client = self.node.create_client(kind, service)
        self.wait(client.service_is_ready, service)
        futures: list[Future] = []
        ask_at = time.monotonic() + 0.1

        def ask_until_answered() -> Future | None:
            nonlocal ask_at
            answered = next((future for future in futures if future.done()), None)
            if not answered and time.monotonic() > ask_at:
                futures.append(client.call_async(kind.Request(**fields)))
                ask_at = time.monotonic() + ASK_AGAIN_AFTER
            return answered

        answered = self.wait(ask_until_answered, f"the reply of {service}")
        self.node.destroy_client(client)
        return answered.result()
