"""Arguments that both we and the user's launch file take.

Ours have a long spelling, such as `freshness_system`, and some a short one. A short one is the
user's alone if the long one is given too, or if `freshness_launch` names a file that declares it.
Otherwise both get it, and that is reported.
"""

import functools
from collections.abc import Callable, Mapping
from typing import Any

from launch import LaunchContext, actions

from .hooks import warn, wrap_method

SHORT_NAMES = ("system", "gating", "placement")

# The short arguments that we have taken, with their values, until a clash is reported.
_taken: dict[str, str] = {}


def take_short_arguments(given: Mapping[str, Any], declared: set[str]) -> set[str]:
    """`declared` is what the user's file is known to take. Gives the names that are left to it."""
    _watch_declarations()
    prefers_long_names = given["freshness.has_short_names"] == "false"
    left = set()
    for name in SHORT_NAMES:
        if name not in given or f"freshness_{name}" in given:
            continue
        if name in declared and prefers_long_names:
            left.add(name)
            warn(
                f"`{name}` is left to your launch file, which has an argument of that name. "
                f"To set Freshness's, write freshness_{name}:=VALUE"
            )
        else:
            _taken[name] = given[name]
    if not prefers_long_names:
        _taken["launch"] = given["freshness.file"]
    for name in sorted(declared):
        _report(name)
    return left


def _report(name: str) -> None:
    if name in _taken:
        value = _taken.pop(name)
        warn(
            f"your launch file has an argument `{name}` too, which clashes with Freshness's. "
            f"Write freshness_{name}:={value}, and `{name}` is your file's alone"
        )


def _on_declaration(declare: Callable[[], Any], argument: Any, _: LaunchContext) -> Any:
    _report(argument.name)
    return declare()


@functools.cache
def _watch_declarations() -> None:
    """What an included file declares is often not known until it runs."""
    loss = "a clash in an included file goes unreported"
    wrap_method(actions, "DeclareLaunchArgument.execute", _on_declaration, loss)
