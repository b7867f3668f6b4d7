"""The scope that passes between the Rust reader and launch's context."""

import json
import os
from collections import UserDict
from dataclasses import dataclass
from typing import Any, ClassVar

from launch import LaunchContext

LISTS = ("ros_remaps", "global_params")


class NotKnownError(BaseException):
    """What needs this value is left out. It is no `Exception`, so that `launch` lets it pass."""

    # A file's own code may still catch one, and go on with a wrong value.
    unreported: ClassVar[set["NotKnownError"]] = set()

    def __init__(self, why: str) -> None:
        super().__init__(why)
        self.unreported.add(self)

    def report(self) -> str:
        self.unreported.discard(self)
        return str(self)


@dataclass(frozen=True)
class Unknown:
    why: str


class Configurations(UserDict[str, Any]):
    """Launch configurations of which some are set, but cannot be read."""

    def __getitem__(self, name: str) -> Any:
        value = self.data[name]
        if isinstance(value, Unknown):
            raise NotKnownError(value.why)
        return value

    def copy(self) -> "Configurations":
        return Configurations(self.data)

    def clear(self) -> None:
        self.data.clear()


class Scope:
    def __init__(self, context: LaunchContext, given: dict[str, Any]) -> None:
        self.context = context
        self.first_environment = dict(os.environ)
        self.given_variables = list(given["environment"])
        for name, value in given["environment"].items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value

        configurations = context.launch_configurations
        configurations.update(given["configurations"])
        if given["remaps"]:
            configurations["ros_remaps"] = [tuple(remap) for remap in given["remaps"]]
        if given["parameters"]:
            configurations["global_params"] = [
                item["file"] if "file" in item else (item["name"], item["value"])
                for item in given["parameters"]
            ]
        for name, why in given["unknown"].items():
            self.set_unknown(name, why)

    def set_unknown(self, name: str, why: str) -> None:
        # Until now a plain `dict`, which a file's own code may count on.
        if not isinstance(self.context.launch_configurations, Configurations):
            guarded = Configurations(self.context.launch_configurations)
            self.context._LaunchContext__launch_configurations = guarded
        self.context.launch_configurations[name] = Unknown(why)

    def changes(self, environment: dict[str, str]) -> dict[str, str | None]:
        """What makes `environment` out of the one that the reader was started in."""
        first = self.first_environment
        names = [
            name for name in {**first, **environment} if first.get(name) != environment.get(name)
        ]
        return {name: environment.get(name) for name in [*self.given_variables, *names]}

    def remaps(self) -> list[tuple[str, str]]:
        return list(self.context.launch_configurations.get("ros_remaps", []))

    def parameters(self) -> list[dict[str, str]]:
        # Launch passes a text on the command line as it is, so the node reads it as YAML.
        return [
            {"name": item[0], "value": item[1] if isinstance(item[1], str) else json.dumps(item[1])}
            if isinstance(item, tuple)
            else {"file": str(item)}
            for item in self.context.launch_configurations.get("global_params", [])
        ]

    def as_json(self) -> dict[str, Any]:
        configurations = self.context.launch_configurations
        known, unknown = {}, {}
        for name, value in getattr(configurations, "data", configurations).items():
            if isinstance(value, str):
                known[name] = value
            elif isinstance(value, Unknown):
                unknown[name] = value.why
            elif name not in LISTS:
                unknown[name] = f"a Python file has set `{name}` to something other than text"
        return {
            "configurations": known,
            "unknown": unknown,
            "environment": self.changes(dict(os.environ)),
            "remaps": self.remaps(),
            "parameters": self.parameters(),
        }
