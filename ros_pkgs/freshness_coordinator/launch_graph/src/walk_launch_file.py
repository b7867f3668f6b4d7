"""Evaluate a launch file with ROS 2's own `launch`, but start nothing.

Usage: walk_launch_file.py LAUNCH_FILE EXCHANGE_FILE. The exchange file holds the scope
as JSON, and is replaced by the graph and the changed scope.

What a timer or an event handler would do later is only listed: none of its code is run.
A file that it includes is loaded, as `launch` loads that at the start too, to find its arguments.
"""

import asyncio
import json
import os
import signal
import sys
import threading
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NoReturn


def end_with_parent(pipe: int) -> None:
    os.read(pipe, 1)
    os.killpg(0, signal.SIGKILL)


# Ahead of the imports, which may block too.
threading.Thread(target=end_with_parent, args=[os.dup(0)], daemon=True).start()
os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

try:
    from launch import Condition, LaunchContext, actions, substitutions
    from launch.launch_description_sources import AnyLaunchDescriptionSource
    from launch.utilities import normalize_to_list_of_substitutions, perform_substitutions
    from launch_ros import actions as ros_actions
    from launch_ros.utilities import evaluate_parameters, make_namespace_absolute, prefix_namespace
except ImportError:
    sys.exit(3)

MAX_INCLUDE_DEPTH = 40


class IncludeLoopError(Exception):
    pass


class NotRunError(Exception):
    pass


def refuse_command(*_: Any) -> NoReturn:
    raise NotRunError("it needs a command that runs only when launched")


def runs_own_code(entity: Any) -> bool:
    is_upstreams = type(entity).__module__.partition(".")[0] in ("launch", "launch_ros")
    takes_function = isinstance(entity, actions.OpaqueFunction) or type(entity) is Condition
    return takes_function or not is_upstreams


def private(action: Any, owner: str, name: str) -> Any:
    """Launch has no public way to read most of an action before it runs."""
    return getattr(action, f"_{owner}__{name}", None)


def as_parameter(item: Any) -> dict[str, str]:
    if not isinstance(item, tuple):
        return {"file": str(item)}
    name, value = item
    return {"name": name, "value": value if isinstance(value, str) else json.dumps(value)}


class Walker:
    def __init__(self, context: LaunchContext) -> None:
        self.context = context
        self.graph: dict[str, list[Any]] = {"nodes": [], "executables": [], "unevaluated": []}
        self.includes: list[str] = []
        self.later: list[Any] = []
        self.is_later = False

    def text(self, value: Any) -> str | None:
        if value is None:
            return None
        return str(perform_substitutions(self.context, normalize_to_list_of_substitutions(value)))

    def note(self, what: str) -> None:
        self.graph["unevaluated"].append(f"{(self.includes or sys.argv[1:])[-1]}: {what}")

    def holds(self, condition: Any) -> bool:
        if condition is not None and self.is_later and runs_own_code(condition):
            raise NotRunError("its condition is known only when launched")
        return condition is None or bool(condition.evaluate(self.context))

    def walk(self, entities: Iterable[Any] | None) -> None:
        for entity in entities or []:
            try:
                if self.holds(getattr(entity, "condition", None)):
                    self.step(entity)
            except NotRunError as cause:
                self.note(f"{type(entity).__name__} left out: {cause}")

    def step(self, entity: Any) -> None:
        if isinstance(entity, ros_actions.Node):
            self.process(entity)
        elif isinstance(entity, ros_actions.LoadComposableNodes):
            target = private(entity, "LoadComposableNodes", "target_container")
            name = (
                self.name_of(target)[0]
                if isinstance(target, ros_actions.Node)
                else self.text(target)
            )
            self.load(private(entity, "LoadComposableNodes", "composable_node_descriptions"), name)
        elif isinstance(entity, actions.ExecuteLocal):
            self.executable(entity)
        elif isinstance(entity, actions.IncludeLaunchDescription):
            self.include(entity)
        elif isinstance(entity, actions.TimerAction):
            self.later.extend(entity.actions)
        elif isinstance(entity, actions.RegisterEventHandler):
            self.on_event(entity)
        elif isinstance(entity, (actions.OpaqueCoroutine, ros_actions.LifecycleTransition)) or (
            self.is_later and runs_own_code(entity)
        ):
            self.note(f"{type(entity).__name__} left out: it runs only when launched")
        elif not isinstance(entity, (actions.EmitEvent, actions.LogInfo)):
            self.walk(entity.visit(self.context))

    def include(self, action: Any) -> None:
        entities = action.execute(self.context)
        self.includes.append(action.launch_description_source.location)
        if len(self.includes) > MAX_INCLUDE_DEPTH:
            raise IncludeLoopError("include loop: " + " -> ".join(dict.fromkeys(self.includes)))
        self.walk(entities)
        self.includes.pop()

    def on_event(self, action: Any) -> None:
        summary, entities = action.event_handler.describe()
        self.note(f"what this starts depends on events, and may be listed in part: {summary}")
        self.later.extend(entities)

    def executable(self, action: Any) -> None:
        try:
            self.graph["executables"].append([self.text(word) for word in action.cmd])
        except Exception as cause:
            self.note(f"a process left out: {cause}")

    def qualify(self, name: Any, namespace: Any) -> tuple[str | None, str | None]:
        base = self.context.launch_configurations.get("ros_namespace")
        namespace = make_namespace_absolute(prefix_namespace(base, self.text(namespace)))
        name = self.text(name)
        return f"{(namespace or '').rstrip('/')}/{name}" if name else None, namespace

    def name_of(self, node: Any) -> tuple[str | None, str | None]:
        return self.qualify(
            private(node, "Node", "node_name"), private(node, "Node", "node_namespace")
        )

    def add(
        self, names: tuple[str | None, str | None], remaps: Any, parameters: Any, **rest: Any
    ) -> None:
        configurations = self.context.launch_configurations
        own = [(self.text(old), self.text(new)) for old, new in remaps or []]
        items = list(configurations.get("global_params", []))
        try:
            for source in evaluate_parameters(self.context, parameters or []):
                items.extend(source.items() if isinstance(source, dict) else [source])
        except Exception as cause:
            self.note(f"parameters of {names[0]} left out: {cause}")
        self.graph["nodes"].append(
            {
                "name": names[0],
                "namespace": names[1],
                "remaps": [*configurations.get("ros_remaps", []), *own],
                "parameters": [as_parameter(item) for item in items],
                **rest,
            }
        )

    def process(self, node: Any) -> None:
        names = self.name_of(node)
        self.add(
            names,
            private(node, "Node", "remappings"),
            private(node, "Node", "parameters"),
            package=self.text(node.node_package),
            executable=self.text(node.node_executable),
        )
        self.load(
            private(node, "ComposableNodeContainer", "composable_node_descriptions"), names[0]
        )

    def load(self, descriptions: Any, container: str | None) -> None:
        for node in descriptions or []:
            if self.holds(node.condition()):
                self.add(
                    self.qualify(node.node_name, node.node_namespace),
                    node.remappings,
                    node.parameters,
                    package=self.text(node.package),
                    executable=self.text(node.node_plugin),
                    container=container or "",
                )


def main(launch_file: str, exchange: Path) -> None:
    given = json.loads(exchange.read_text())
    context = LaunchContext()
    context._set_asyncio_loop(asyncio.new_event_loop())
    configurations = context.launch_configurations
    configurations.update(given["configurations"])
    if given["remaps"]:
        configurations["ros_remaps"] = [tuple(remap) for remap in given["remaps"]]
    if given["parameters"]:
        configurations["global_params"] = [
            item.get("file") or (item["name"], item["value"]) for item in given["parameters"]
        ]

    walker = Walker(context)
    source, arguments = AnyLaunchDescriptionSource(launch_file), given["configurations"].items()
    walker.walk([actions.IncludeLaunchDescription(source, launch_arguments=arguments)])
    configurations = context.launch_configurations
    scope = {
        "configurations": {
            key: value for key, value in configurations.items() if isinstance(value, str)
        },
        "remaps": list(configurations.get("ros_remaps", [])),
        "parameters": [as_parameter(item) for item in configurations.get("global_params", [])],
    }
    walker.is_later = True
    substitutions.Command.perform = refuse_command
    for _ in range(MAX_INCLUDE_DEPTH):
        later, walker.later = walker.later, []
        walker.walk(later)
    if walker.later:
        walker.note("timers or event handlers that keep making more were left out")
    exchange.write_text(json.dumps({"graph": walker.graph, "scope": scope}))


if __name__ == "__main__":
    try:
        main(sys.argv[1], Path(sys.argv[2]))
    except Exception as error:
        print(*f"{type(error).__name__}: {error}".split(), file=sys.stderr, flush=True)
    # Without waiting for the file's threads, or running what it has registered for the exit.
    os._exit(0)
