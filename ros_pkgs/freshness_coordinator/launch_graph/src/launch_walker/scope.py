"""The scope that passes between the Rust reader and launch's context."""

import os
from collections import UserDict
from dataclasses import dataclass
from typing import Any, ClassVar

from launch import LaunchContext

from .values import as_yaml, from_yaml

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


class GivenParameter(tuple[str, Any]):
    """It keeps its text, by which the Rust reader knows that its list has only grown."""

    text: str

    @classmethod
    def of(cls, name: str, text: str) -> "GivenParameter":
        parameter = cls((name, from_yaml(text)))
        parameter.text = text
        return parameter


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
                item["file"] if "file" in item else GivenParameter.of(item["name"], item["value"])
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

    def global_parameters(self) -> list[Any]:
        """Each is a name with a value, or the path of a file."""
        return list(self.context.launch_configurations.get("global_params", []))

    def parameters(self) -> list[dict[str, str]]:
        return [self.parameter(item) for item in self.global_parameters()]

    def parameter(self, item: Any) -> dict[str, str]:
        if not isinstance(item, tuple):
            return {"file": str(item)}
        text = item.text if isinstance(item, GivenParameter) else as_yaml(item[1])
        return {"name": item[0], "value": text}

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
