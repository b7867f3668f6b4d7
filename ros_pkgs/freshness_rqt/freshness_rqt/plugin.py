"""What rqt loads."""

from typing import Any

from rqt_gui_py.plugin import Plugin

from .widget import FreshnessWidget


class FreshnessPlugin(Plugin):
    def __init__(self, context: Any) -> None:
        super().__init__(context)
        self.setObjectName("Freshness")
        self._widget = FreshnessWidget(context.node)
        context.add_widget(self._widget)

    def shutdown_plugin(self) -> None:
        self._widget.shut_down()
