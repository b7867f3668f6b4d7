"""The choice of one robot of a fleet, by its namespace."""

import os

from rclpy.node import Node

from .qt import QtWidgets

STATUS_TOPIC = "/freshness/status"
NO_NAMESPACE = ""


def default_robot() -> str:
    name = os.environ.get("FRESHNESS_NAMESPACE", "").strip("/")
    return f"/{name}" if name else NO_NAMESPACE


def monitored_robots(node: Node) -> list[str]:
    try:
        return sorted(
            topic.removesuffix(STATUS_TOPIC)
            for topic, _ in node.get_topic_names_and_types()
            if topic.endswith(STATUS_TOPIC) and node.count_publishers(topic)
        )
    except RuntimeError:
        # A signal shuts ROS down before rqt closes its plugins.
        if node.context.ok():
            raise
        return []


class RobotChooser(QtWidgets.QComboBox):
    """It shows only where there is a choice. A robot that has gone stays in the list."""

    def __init__(self) -> None:
        super().__init__()
        self.choose(default_robot())
        self.hide()

    def robot(self) -> str:
        return str(self.currentData())

    def choose(self, robot: str) -> None:
        self.offer([robot])
        self.setCurrentIndex(self.findData(robot))

    def offer(self, robots: list[str]) -> None:
        for robot in robots:
            if self.findData(robot) < 0:
                self.addItem(f"Robot {robot}" if robot else "The robot with no namespace", robot)
        if self.count() > 1:
            self.show()
