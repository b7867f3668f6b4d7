"""Walks the actions of a launch description in the order that `launch` does.

What a timer or an event handler would do later is only listed: none of its code is run.
A file that it includes is loaded, as `launch` loads that at the start too, to find its arguments.
"""

import json
import math
import os
from collections.abc import Iterable, Iterator
from typing import Any, NoReturn

from launch import Condition, LaunchDescriptionEntity, actions, events, substitutions
from launch.utilities.type_utils import perform_typed_substitution
from launch_ros import actions as ros_actions

from .nodes import NodeReader, private
from .scope import NotKnownError, Scope

MAX_ROUNDS_OF_EVENTS = 100
STARTING_ACTIONS = (actions.ExecuteLocal, ros_actions.LoadComposableNodes)
# These need a launch that is running. Humble has no `LifecycleTransition`.
LIVE_ACTIONS = (actions.OpaqueCoroutine, getattr(ros_actions, "LifecycleTransition", ()))


class IncludeLoopError(Exception):
    pass


class OverLimitError(Exception):
    pass


def make_unknown(*kinds: str) -> None:
    """From now on these substitutions have no value. An older `launch` may lack one."""

    def refuse(substitution: Any, _: Any) -> NoReturn:
        raise NotKnownError(f"`{type(substitution).__name__}` has a value only when launched")

    for kind in kinds:
        if hasattr(substitutions, kind):
            getattr(substitutions, kind).perform = refuse


def is_upstreams(code: Any) -> bool:
    return str(getattr(code, "__module__", "")).partition(".")[0] in ("launch", "launch_ros")


def runs_own_code(entity: Any) -> bool:
    if type(entity) is actions.OpaqueFunction:
        return not is_upstreams(private(entity, "OpaqueFunction", "function"))
    return type(entity) is Condition or not is_upstreams(type(entity))


def starts_nothing(entity: Any) -> bool:
    if isinstance(entity, actions.EmitEvent):
        return not isinstance(entity.event, events.IncludeLaunchDescription)
    # `SetUseSimTime` is for launch's own node, which running it would start.
    return isinstance(entity, (actions.LogInfo, ros_actions.SetUseSimTime))


class Walker:
    def __init__(self, scope: Scope, launch_file: str, request: dict[str, Any]) -> None:
        self.scope = scope
        self.context = scope.context
        self.request = request
        self.reader = NodeReader(scope, self.warn)
        self.graph: dict[str, list[Any]] = {"nodes": [], "executables": [], "unevaluated": []}
        self.bytes = 0
        self.launch_file = self.last_file = launch_file
        self.includes: list[str] = []
        self.container_names: dict[Any, str] = {}
        self.started: set[Any] = set()
        # Each with its delay in seconds.
        self.later: list[tuple[float, Iterable[Any]]] = []
        self.is_later = False
        # Each launch gives these another value.
        make_unknown("AnonName", "LaunchLogDir")

    def add(self, kind: str, item: Any, value_count: int = 1) -> None:
        self.bytes += len(json.dumps(item)) + value_count * self.request["bytes_per_value"]
        if self.bytes > self.request["max_bytes"]:
            raise OverLimitError
        self.graph[kind].append(item)

    def add_node(self, node: dict[str, Any]) -> None:
        self.add("nodes", node, 1 + len(node["remaps"]) + len(node["parameters"]))

    def warn(self, what: str) -> None:
        self.add(
            "unevaluated", f"{self.includes[-1] if self.includes else self.launch_file}: {what}"
        )

    def walk(self, entities: Iterable[Any]) -> None:
        """With a stack of its own, deep includes need no deep recursion."""
        stack = [iter(entities)]
        while stack:
            entity = next(stack[-1], stack)
            if entity is stack:
                stack.pop()
                continue
            try:
                if self.holds(getattr(entity, "condition", None)):
                    stack.append(iter(self.step(entity) or []))
            except NotKnownError as cause:
                self.leave_out(entity, cause.report())

    def walk_later(self) -> None:
        self.is_later = True
        make_unknown("Command")
        for _ in range(MAX_ROUNDS_OF_EVENTS):
            later, self.later = self.later, []
            for _, entities in sorted(later, key=lambda pending: pending[0]):
                self.walk(entities)
        if self.later:
            self.warn("timers or event handlers that keep making more were left out")
        for swallowed in list(NotKnownError.unreported):
            self.warn(f"its code went on without a value: {swallowed.report()}")

    def holds(self, condition: Any) -> bool:
        if condition is not None and self.is_later and runs_own_code(condition):
            raise NotKnownError("its condition is known only when launched")
        return condition is None or bool(condition.evaluate(self.context))

    def leave_out(self, entity: Any, why: str) -> None:
        """What would set a configuration makes it unknown, which spoils only what uses it."""
        if isinstance(entity, ros_actions.PushRosNamespace):
            self.scope.set_unknown("ros_namespace", why)
        elif isinstance(entity, (actions.SetLaunchConfiguration, actions.DeclareLaunchArgument)):
            name = self.reader.or_left_out("a value", lambda: self.reader.text(entity.name), "")
            self.scope.set_unknown(name, why)
        else:
            self.warn(f"{type(entity).__name__} left out: {why}")

    def step(self, entity: Any) -> Iterable[Any] | None:
        """Gives the entities that this one leads to."""
        name = type(entity).__name__
        if isinstance(entity, STARTING_ACTIONS):
            self.start(entity)
        elif isinstance(entity, LIVE_ACTIONS) or (self.is_later and runs_own_code(entity)):
            self.warn(f"{name} left out: it runs only when launched")
        elif isinstance(entity, actions.IncludeLaunchDescription):
            return self.include(entity, entity.execute(self.context))
        elif isinstance(entity, actions.TimerAction):
            self.start_timer(entity)
        elif isinstance(entity, actions.RegisterEventHandler):
            self.on_event(*entity.event_handler.describe())
        elif isinstance(entity, actions.LogInfo) and not self.is_later:
            # Later, a message may name the event that it follows.
            self.reader.check(entity.msg)
        elif starts_nothing(entity):
            pass
        elif isinstance(entity, actions.EmitEvent):
            self.later.append((0, [entity.event.launch_description]))
        else:
            children: Iterable[Any] | None = entity.visit(self.context)
            return children
        return None

    def include(self, action: Any, entities: Iterable[Any]) -> Iterator[Any]:
        self.last_file = os.path.abspath(action.launch_description_source.location)
        self.includes.append(self.last_file)
        if len(self.includes) > (limit := self.request["max_include_depth"]):
            files = " -> ".join(dict.fromkeys(self.includes))
            raise IncludeLoopError(f"include loop, or deeper than the limit of {limit}: {files}")
        yield from entities
        self.includes.pop()

    def start_timer(self, timer: Any) -> None:
        # Its task is never run. This lets the installed `launch` choose what its actions see.
        timer.execute(self.context)
        period = self.reader.or_left_out(
            "the timer's period",
            lambda: perform_typed_substitution(self.context, timer.period, float),
            0.0,
        )
        self.later.append((period, self.end_timer(timer)))

    def end_timer(self, timer: Any) -> Iterator[Any]:
        if private(timer, "TimerAction", "canceled"):
            return
        entities = list(timer.handle(self.context) or [])
        keeps_scope = any(isinstance(one, actions.PushLaunchConfigurations) for one in entities)
        if self.request["is_in_group"] and not keeps_scope:
            self.warn("a timer's actions are listed in the including group, which ends before them")
        yield from entities

    def on_event(self, summary: str, entities: Iterable[Any]) -> None:
        self.warn(f"what this starts depends on events, and may be listed in part: {summary}")
        self.later.append((math.inf, entities))

    def start(self, action: Any) -> None:
        if not is_upstreams(action.execute):
            self.warn(f"{type(action).__name__} is listed without what its own `execute` does")
        if isinstance(action, ros_actions.LoadComposableNodes):
            target = private(action, "LoadComposableNodes", "target_container")
            descriptions = private(action, "LoadComposableNodes", "composable_node_descriptions")
            self.load(descriptions, self.container_name(target))
            return
        if action in self.started:
            self.warn(f"launch fails if it reaches the same {type(action).__name__} twice")
            return
        self.started.add(action)
        if not self.is_later:
            self.reader.check_settings(action)
        if isinstance(action, ros_actions.Node):
            self.process(action)
        else:
            self.executable(action)
        self.on_exit(private(action, "ExecuteLocal", "on_exit"))

    def process(self, action: Any) -> None:
        node = self.reader.process(action)
        self.add_node(node)
        if isinstance(action, ros_actions.ComposableNodeContainer):
            name = f"{(node['namespace'] or '').rstrip('/')}/{node['name']}" if node["name"] else ""
            self.container_names[action] = name
            self.load(
                private(action, "ComposableNodeContainer", "composable_node_descriptions"), name
            )

    def container_name(self, target: Any) -> str:
        if not isinstance(target, ros_actions.Node):
            return self.reader.text(target)
        if target not in self.container_names:
            raise NotKnownError("its container has not been started")
        return self.container_names[target]

    def load(self, descriptions: Any, container: str) -> None:
        for description in descriptions or []:
            try:
                # Humble's first releases give a composable node no condition.
                if self.holds(getattr(description, "condition", lambda: None)()):
                    self.add_node(self.reader.composable(description, container))
            except NotKnownError as cause:
                self.leave_out(description, cause.report())

    def executable(self, action: Any) -> None:
        try:
            words = self.reader.command_line(action.process_description)
        except Exception as cause:
            self.warn(f"a process left out: {cause}")
        else:
            self.add("executables", words)

    def on_exit(self, reaction: Any) -> None:
        if callable(reaction):
            self.on_event("the function given as `on_exit`", [])
            return
        is_one = isinstance(reaction, LaunchDescriptionEntity)
        entities = [reaction] if is_one else list(reaction or [])
        if not all(map(starts_nothing, entities)):
            self.on_event("the actions given as `on_exit`", entities)
