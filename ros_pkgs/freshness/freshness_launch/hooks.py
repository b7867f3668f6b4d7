"""Keeps each process preloaded, whatever a launch file does to its environment.

`launch` has no event between working out a process's environment and starting it. So a few of its
methods are wrapped. Each has been the same since Humble, and one that is gone is reported.
"""

import functools
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from launch import LaunchContext, actions, descriptions, substitutions
from launch.logging import get_logger

from . import environment
from .privileges import preload_obstacle

# It gets the real method, with its arguments bound, and then the object and the context.
Hook = Callable[[Callable[[], Any], Any, LaunchContext], Any]


def warn(text: str) -> None:
    get_logger("freshness").warning(text)


def wrap_method(module: object, name: str, hook: Hook, loss: str) -> None:
    """`name` is `Class.method`, and `loss` says what follows if there is none."""
    class_name, method_name = name.split(".")
    owner = getattr(module, class_name, None)
    real = getattr(owner, method_name, None)
    if real is None:
        warn(f"this release of `launch` has no {name}, so {loss}")
        return

    @functools.wraps(real)
    def wrapped(self: Any, context: LaunchContext, *arguments: Any, **keywords: Any) -> Any:
        return hook(lambda: real(self, context, *arguments, **keywords), self, context)

    setattr(owner, method_name, wrapped)


def replace(variables: Any, new: Mapping[str, str]) -> None:
    for name in variables.keys() - new.keys():
        del variables[name]
    variables.update(new)


def preload_process(library: Path, prepare: Callable[[], Any], executable: Any, _: Any) -> None:
    prepare()
    variables = executable.final_env
    if variables is None:
        return
    replace(variables, environment.for_process(variables, os.environ, library))
    program = executable.final_cmd[0]
    is_preloaded = environment.LIBRARY in variables.get("LD_PRELOAD", "")
    if is_preloaded and (why := preload_obstacle(program)):
        warn(f"{program} runs ungated: {why}, so Linux does not let it be preloaded")


def keep_settings(reset_environment: Callable[[], Any], *_: Any) -> Any:
    """A group with `forwarding="false"` begins with such a reset."""
    settings = environment.settings(os.environ)
    result = reset_environment()
    os.environ.update(settings)
    return result


def run_without_preload(command: Callable[[], Any], *_: Any) -> Any:
    """`$(command)` fails at any word on standard error, such as the loader's or our library's."""
    before = dict(os.environ)
    replace(os.environ, environment.without_preload(before))
    try:
        return command()
    finally:
        replace(os.environ, before)


@functools.cache
def install() -> Path:
    """Gives the preload library's path."""
    library = environment.find_library()
    preload = functools.partial(preload_process, library)
    wrap_method(descriptions, "Executable.prepare", preload, "a node's own LD_PRELOAD ungates it")
    wrap_method(actions, "ResetEnvironment.execute", keep_settings, "some groups run ungated")
    wrap_method(substitutions, "Command.perform", run_without_preload, "$(command) is preloaded")
    return library
