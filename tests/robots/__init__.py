"""Plain robots, which know nothing of gates. `python -m robots NAME` runs one: see `world`."""

from inspect import getmembers, isfunction

from . import callbacks, messages, shapes, timers

ROBOTS = {
    name: build
    for module in (messages, timers, callbacks, shapes)
    for name, build in getmembers(module, isfunction)
    if build.__module__ == module.__name__
}
