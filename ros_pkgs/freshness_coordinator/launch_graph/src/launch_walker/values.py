"""Converts a parameter's value between Python and the YAML that the graph holds."""

import functools
import json
import re
from typing import Any

import yaml


def as_yaml(value: Any) -> str:
    if isinstance(value, (str, float)):
        return scalar_as_yaml(value)
    return json.dumps(value, ensure_ascii=False, default=list)


# Every node repeats the parameters of its scope, and Python's YAML is slow.
@functools.cache
def scalar_as_yaml(value: str | float) -> str:
    """A text gets quotes only where YAML would read it as something else."""
    if not isinstance(value, str):
        # JSON's `Infinity` and `1e-07` are text to Python's YAML.
        return str(yaml.safe_dump(float(value))).partition("\n")[0]
    is_word = re.fullmatch(r"[A-Za-z/][\w/.-]*", value, re.ASCII)
    if is_word and yaml.safe_load(value) == value and value.lower() not in ("inf", "nan", "y", "n"):
        return value
    return json.dumps(value, ensure_ascii=False)


def from_yaml(text: str) -> Any:
    """As `launch` reads it: what is not a number, a truth value or a list is text."""
    try:
        value = yaml.safe_load(text)
    except yaml.YAMLError:
        return text
    return value if isinstance(value, (str, int, float, list)) else text
