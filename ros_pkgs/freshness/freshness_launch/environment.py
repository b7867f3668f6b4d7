"""A process's environment, with the preload library or without it.

`FRESHNESS_PRELOAD` says which is wanted. A launch file that sets `LD_PRELOAD` or `LD_LIBRARY_PATH`
for its own ends leaves that variable alone, and so does not take its nodes from us by mistake.
"""

import os
import re
from collections.abc import Mapping
from pathlib import Path

SWITCH = "FRESHNESS_PRELOAD"
LIBRARY = "libfreshness_preload.so"
# AddressSanitizer otherwise ends a program whose first library is not its own.
ASAN_OPTION = "verify_asan_link_order=0"
# LD_PRELOAD has no way to quote either.
SEPARATOR = re.compile("[ :]")


def find_library() -> Path:
    for prefix in os.environ.get("AMENT_PREFIX_PATH", "").split(":"):
        if (path := Path(prefix, "lib", LIBRARY)).is_file():
            return path.absolute()
    raise FileNotFoundError(f"{LIBRARY} was not found: source the workspace that has Freshness")


def settings(variables: Mapping[str, str]) -> dict[str, str]:
    return {name: value for name, value in variables.items() if name.startswith("FRESHNESS_")}


def without_preload(variables: Mapping[str, str]) -> dict[str, str]:
    result = {name: value for name, value in variables.items() if name != "LD_PRELOAD"}
    libraries = SEPARATOR.split(variables.get("LD_PRELOAD", ""))
    if others := [name for name in libraries if name and Path(name).name != LIBRARY]:
        result["LD_PRELOAD"] = " ".join(others)
    return result


def with_preload(variables: Mapping[str, str], library: Path) -> dict[str, str]:
    """Our library comes ahead of the user's own, and by its path where that can be written."""
    result = without_preload(variables)
    name = str(library)
    if SEPARATOR.search(name):
        name = LIBRARY
        folders = result.get("LD_LIBRARY_PATH", "").split(":")
        if str(library.parent) not in folders:
            result["LD_LIBRARY_PATH"] = ":".join(filter(None, [*folders, str(library.parent)]))
    result["LD_PRELOAD"] = f"{name} {result.get('LD_PRELOAD', '')}".rstrip()
    if ASAN_OPTION not in result.get("ASAN_OPTIONS", ""):
        result["ASAN_OPTIONS"] = f"{ASAN_OPTION}:{result.get('ASAN_OPTIONS', '')}"
    return result


def for_process(
    own: Mapping[str, str], of_launch: Mapping[str, str], library: Path
) -> dict[str, str]:
    """What a process should get, which its launch file has given the variables `own`."""
    if SWITCH not in of_launch:
        return dict(own)
    variables = {**settings(of_launch), **own}
    if variables[SWITCH].lower() == "false":
        return without_preload(variables)
    return with_preload(variables, library)
