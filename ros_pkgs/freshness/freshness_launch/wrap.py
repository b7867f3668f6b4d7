"""Starts the user's own launch file, with every argument passed on, and our nodes beside it.

`launch` refuses an include that does not name each required argument, and XML can name only those
that it knows of. The variables whose names begin with `freshness.` are set by freshness.launch.xml.
"""

import os
import shlex
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from launch import Action, LaunchContext
from launch.actions import (
    ExecuteLocal,
    GroupAction,
    IncludeLaunchDescription,
    OpaqueFunction,
    RegisterEventHandler,
    UnsetLaunchConfiguration,
)
from launch.event_handlers import OnShutdown
from launch.launch_description_sources import AnyLaunchDescriptionSource

from . import clashes, environment, hooks
from .files import find_launch_file


def wrap(context: LaunchContext) -> list[Action]:
    known = context.launch_configurations
    library = hooks.install()
    path = find_launch_file(known["freshness.file"], known["freshness.package"])
    arguments = [
        (name, value)
        for name, value in known.items()
        if isinstance(value, str) and not name.startswith("freshness.")
    ]
    # The file is loaded before any process starts, so that a fault in it leaves none behind.
    source = AnyLaunchDescriptionSource(str(path))
    users_actions = IncludeLaunchDescription(source, launch_arguments=arguments).execute(context)
    declared = source.get_launch_description(context).get_launch_arguments()
    not_ours = clashes.take_short_arguments(known, {argument.name for argument in declared})

    known["freshness.file"] = str(path)
    known["freshness.arguments"] = shlex.join(f"{n}:={value}" for n, value in arguments if value)
    our_file = Path(known["freshness.folder"], "our_nodes.launch.xml")
    our_nodes = AnyLaunchDescriptionSource(str(our_file)).get_launch_description(context)
    return [
        await_only_at_shutdown(processes_in(our_nodes.entities)),
        GroupAction([*map(UnsetLaunchConfiguration, not_ours), our_nodes]),
        OpaqueFunction(function=lambda _: preload_from_now_on(library)),
        *users_actions,
    ]


def preload_from_now_on(library: Path) -> None:
    """Not in a group: nodes that a timer or an event starts later must be preloaded too."""
    os.environ.update(environment.with_preload(os.environ, library))
    os.environ[environment.SWITCH] = "true"


def processes_in(entities: Iterable[Any]) -> Iterator[ExecuteLocal]:
    for entity in entities:
        if isinstance(entity, ExecuteLocal):
            yield entity
        else:
            yield from processes_in(entity.get_sub_entities())


def await_only_at_shutdown(processes: Iterable[ExecuteLocal]) -> Action:
    """`launch` ends when it has nothing left to await. Our nodes must not put that off."""
    get_futures = []
    for process in processes:
        get_futures.append(process.get_asyncio_future)
        process.get_asyncio_future = lambda: None

    def await_them(_: object, context: LaunchContext) -> None:
        for get_future in get_futures:
            if (future := get_future()) is not None:
                context.add_completion_future(future)

    return RegisterEventHandler(OnShutdown(on_shutdown=await_them))
