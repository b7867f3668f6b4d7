"""Part of freshness.launch.xml: the user's own launch file, with every argument passed on.

`launch` refuses an include that does not name each required argument, and XML can name only
those that it knows of.

The file is loaded once, before any process starts: if it failed later, `launch` would leave
behind the processes that it was just starting. Its actions run in a second step.
"""

import os
import shlex
import shutil
import stat

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import (
    IncludeLaunchDescription,
    OpaqueFunction,
    RegisterEventHandler,
    SetLaunchConfiguration,
)
from launch.event_handlers import OnProcessStart
from launch.events.process import ProcessStarted
from launch.logging import get_logger


def load(context: LaunchContext) -> list[Action]:
    known = context.launch_configurations
    arguments = [(name, value) for name, value in known.items() if isinstance(value, str)]
    include = IncludeLaunchDescription(known["freshness_launch"], launch_arguments=arguments)
    actions = include.execute(context)
    set_by_include = context.get_locals_as_dict()
    place = {
        name: value for name, value in set_by_include.items() if name.startswith("current_launch_")
    }
    context.extend_globals({"freshness_loaded": (actions, place)})
    words = shlex.join(f"{name}:={value}" for name, value in arguments if value)
    return [SetLaunchConfiguration("freshness_arguments", words)]


def run(context: LaunchContext) -> list[Action]:
    actions, place = context.locals.freshness_loaded
    context.extend_locals(place)
    return [RegisterEventHandler(OnProcessStart(on_start=warn_if_not_preloaded)), *actions]


def preload_obstacle(path: str) -> str | None:
    """The loader distrusts its environment whenever starting a program gains privileges."""
    file = os.stat(path)
    if file.st_mode & stat.S_ISUID and file.st_uid != os.getuid():
        return "it is setuid"
    if file.st_mode & stat.S_ISGID and file.st_gid != os.getgid():
        return "it is setgid"
    if os.getuid() != 0 and "security.capability" in os.listxattr(path):
        return "it has file capabilities"
    return None


def warn_if_not_preloaded(event: ProcessStarted, _: LaunchContext) -> None:
    program = event.cmd[0]
    try:
        why = preload_obstacle(shutil.which(program) or program)
    except OSError:
        return
    if why:
        get_logger("freshness").warning(
            f"{program} runs ungated: {why}, so Linux does not let it be preloaded"
        )


def own_launch(context: LaunchContext) -> list[Action]:
    step = context.launch_configurations.pop("freshness_step")
    return load(context) if step == "load" else run(context)


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription([OpaqueFunction(function=own_launch)])
