"""A robot that can also start this package's Rust nodes."""

from typing import Any

from freshness_testing.process import Process
from freshness_testing.robot import Robot


class AebRobot(Robot):
    def aeb(self, name: str, **parameters: Any) -> Process:
        """Starts `imu`, `vision`, `brake` or `gazebo_bridge`."""
        return self.run("freshness_aeb", name, **parameters)

    def stage(
        self,
        kind: str,
        name: str,
        lock_step: bool = False,
        max_input_wait: str | None = None,
        on_missing_input: str | None = None,
        **parameters: Any,
    ) -> Process:
        """Knows one more kind: `executor`, the same stage on the Rust executor."""
        if kind != "executor":
            return super().stage(
                kind, name, lock_step, max_input_wait, on_missing_input, **parameters
            )
        settings = {
            "freshness.lock_step": lock_step,
            "freshness.max_input_wait": max_input_wait,
            "freshness.on_missing_input": on_missing_input,
        }
        parameters |= {key: value for key, value in settings.items() if value}
        return self.run("freshness_aeb", "stage", name, **parameters)
