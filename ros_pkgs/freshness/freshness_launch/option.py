"""An extension of `ros2 launch`, which does nothing unless `freshness run` has started it."""

import os

from ros2launch.option import OptionExtension

from .environment import SWITCH


class FreshnessOption(OptionExtension):
    def prestart(self, args: object) -> None:
        if os.environ.get(SWITCH) != "true":
            return
        from . import hooks

        try:
            hooks.install()
        except FileNotFoundError as error:
            hooks.warn(f"the nodes run ungated: {error}")
