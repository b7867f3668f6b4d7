"""What rqt loads."""

from typing import Any

from rqt_gui_py.plugin import Plugin

from .robots import default_robot
from .widget import FreshnessWidget


class FreshnessPlugin(Plugin):
    def __init__(self, context: Any) -> None:
        super().__init__(context)
        self.setObjectName("Freshness")
        self._widget = FreshnessWidget(context.node)
        context.add_widget(self._widget)

    def shutdown_plugin(self) -> None:
        self._widget.shut_down()

    def save_settings(self, _plugin_settings: Any, instance_settings: Any) -> None:
        instance_settings.set_value("robot", self._widget.robots.robot())

    def restore_settings(self, _plugin_settings: Any, instance_settings: Any) -> None:
        robot = instance_settings.value("robot")
        if robot and not default_robot():
            self._widget.robots.choose(robot)
