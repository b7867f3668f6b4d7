"""Reads what a node's action or description would start."""

import os
import re
import shlex
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

from launch.utilities import normalize_to_list_of_substitutions, perform_substitutions
from launch_ros.descriptions import Parameter
from launch_ros.utilities import evaluate_parameters, make_namespace_absolute, prefix_namespace

from .scope import NotKnownError, Scope
from .values import as_yaml

Detail = TypeVar("Detail")
OUTPUTS = ("screen", "log", "both", "own_log", "full")


def private(action: Any, owner: str, name: str) -> Any:
    """Launch has no public way to read most of an action before it runs."""
    return getattr(action, f"_{owner}__{name}")


def one_by_one(sources: Any) -> Iterator[Any]:
    """So that one unknown parameter does not lose the others of its mapping."""
    for source in sources:
        if isinstance(source, dict):
            yield from ({name: value} for name, value in source.items())
        else:
            yield source


class NodeReader:
    """A detail that is unknown does not lose the node: it is left out, with a warning."""

    def __init__(self, scope: Scope, warn: Callable[[str], None]) -> None:
        self.scope = scope
        self.context = scope.context
        self.warn = warn

    def text(self, value: Any) -> str:
        return str(perform_substitutions(self.context, normalize_to_list_of_substitutions(value)))

    def optional_text(self, value: Any) -> str | None:
        return None if value is None else self.text(value)

    def or_left_out(self, what: str, read: Callable[[], Detail], empty: Any) -> Detail:
        try:
            return read()
        except NotKnownError as cause:
            self.warn(f"{what} left out: {cause.report()}")
            return cast(Detail, empty)

    def check(self, value: Any) -> str | None:
        """The graph does not show this value, but launch fails if it cannot be expanded."""
        try:
            return self.optional_text(value)
        except NotKnownError as cause:
            cause.report()
            return None

    def check_settings(self, action: Any) -> None:
        self.check(action.process_description.cwd)
        output = None if isinstance(action.output, dict) else self.check(action.output)
        if output is not None and output not in OUTPUTS:
            raise ValueError(f"`output` is `{output}`, but must be one of {', '.join(OUTPUTS)}")

    def process(self, action: Any) -> dict[str, Any]:
        node = self.node(
            private(action, "Node", "node_name"),
            private(action, "Node", "node_namespace"),
            private(action, "Node", "remappings"),
            private(action, "Node", "parameters"),
            self.inherited_by_process(),
        )
        executable = self.text(action.node_executable)
        process = action.process_description
        return {
            **node,
            "package": self.optional_text(action.node_package),
            "executable": executable,
            "arguments": self.or_left_out("arguments", lambda: self.arguments(action), []),
            "prefix": self.or_left_out("the prefix", lambda: self.prefix(process, executable), []),
            "environment": self.or_left_out("variables", lambda: self.environment(process), {}),
        }

    def composable(self, description: Any, container: str) -> dict[str, Any]:
        node = self.node(
            description.node_name,
            description.node_namespace,
            description.remappings,
            description.parameters,
            self.scope.parameters(),
        )
        for parameter in node["parameters"]:
            if "file" in parameter:
                self.check_exists(parameter["file"], "a composable node")
        package, plugin = self.text(description.package), self.text(description.node_plugin)
        return {**node, "package": package, "executable": plugin, "container": container}

    def inherited_by_process(self) -> list[dict[str, str]]:
        """Launch prints these on the command line, so a text loses its quotes."""
        parameters = []
        for item in self.scope.global_parameters():
            parameter = self.scope.parameter(item)
            if "file" in parameter:
                self.check_exists(parameter["file"], "a node")
            elif isinstance(item[1], str):
                parameter["value"] = item[1]
            elif isinstance(item[1], (list, tuple)):
                self.warn(f"launch may pass the list `{item[0]}` to a process as text")
            parameters.append(parameter)
        return parameters

    def check_exists(self, file: str, user: str) -> None:
        if not os.path.isfile(file):
            self.warn(f"launch will fail at {user}: there is no file {file}")

    def node(
        self, name: Any, namespace: Any, remaps: Any, own: Any, inherited: list[dict[str, str]]
    ) -> dict[str, Any]:
        base = self.context.launch_configurations.get("ros_namespace")
        namespace = make_namespace_absolute(prefix_namespace(base, self.optional_text(namespace)))
        name = self.or_left_out("the name", lambda: self.optional_text(name), None)
        own_remaps = self.or_left_out("remaps", lambda: self.pairs(remaps), [])
        return {
            "name": name,
            "namespace": namespace,
            "remaps": self.scope.remaps() + own_remaps,
            "parameters": inherited + self.parameters(own, name),
        }

    def pairs(self, pairs: Any) -> list[tuple[str, str]]:
        return [(self.text(key), self.text(value)) for key, value in pairs or []]

    def parameters(self, sources: Any, node_name: str | None) -> list[dict[str, str]]:
        what = f"a parameter of `{node_name}`" if node_name else "a parameter"
        parameters = []
        for source in one_by_one(sources or []):
            try:
                parameters += self.parameters_in(source)
            except NotKnownError as cause:
                self.warn(f"{what} left out: {cause.report()}")
            except Exception as cause:
                self.warn(f"{what} left out: {cause}")
        return parameters

    def parameters_in(self, source: Any) -> list[dict[str, str]]:
        (evaluated,) = evaluate_parameters(self.context, [source])
        if isinstance(evaluated, Parameter):
            evaluated = dict([evaluated.evaluate(self.context)])
        if not isinstance(evaluated, dict):
            return [{"file": str(evaluated)}]
        return [{"name": name, "value": as_yaml(value)} for name, value in evaluated.items()]

    def arguments(self, action: Any) -> list[str]:
        words = list(private(action, "Node", "arguments") or [])
        ros_arguments = private(action, "Node", "ros_arguments")
        if ros_arguments is not None:
            words += ["--ros-args", *ros_arguments]
        return [self.text(word) for word in words]

    def command_line(self, process: Any) -> list[str]:
        words = [self.text(word) for word in process.cmd]
        return self.or_left_out("the prefix", lambda: self.prefix(process, words[0]), []) + words

    def prefix(self, process: Any, executable: str) -> list[str]:
        pattern = self.optional_text(private(process, "Executable", "prefix_filter"))
        if pattern is not None and not re.match(pattern, os.path.basename(executable)):
            return []
        return shlex.split(self.text(process.prefix))

    def environment(self, process: Any) -> dict[str, str | None]:
        base = os.environ if process.env is None else dict(self.pairs(process.env))
        added = dict(self.pairs(process.additional_env))
        return {**self.scope.changes(dict(base)), **added}
