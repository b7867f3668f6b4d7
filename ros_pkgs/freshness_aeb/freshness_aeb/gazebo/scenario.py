"""Scenario files: which car drives how fast, at what, and what goes wrong."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

import yaml

from ..paths import ROOT, SCENARIOS
from .cars import CARS, LENGTH, PAPER, TIME_TO_COLLISION, WIDTH, Car

NAMES = sorted(path.stem for path in SCENARIOS.glob("*.yaml"))
KMH = 1 / 3.6
# The target's script begins this long before the threshold would be reached.
APPROACH = 0.3
# Along the road, across it and upwards, in metres.
SIZES = {"car": (LENGTH, WIDTH, 1.3), "pedestrian": (0.3, 0.5, 1.6)}


class ScenarioError(Exception):
    """Says what is wrong with a scenario, or with its system file."""


@dataclass(frozen=True)
class Target:
    speed_kmh: float = 0
    deceleration: float = 0
    # To the left, in metres.
    side: float = 0
    # How fast it makes for the middle of the lane.
    crossing_kmh: float = 0
    kind: str = "car"
    # A parked car stands just before it.
    hidden: bool = False

    def __post_init__(self) -> None:
        for key in ("speed_kmh", "deceleration", "crossing_kmh"):
            check(key, getattr(self, key), is_number(getattr(self, key), 0), "a number, 0 or more")
        check("side", self.side, is_number(self.side), "a number")
        check("kind", self.kind, self.kind in list(SIZES), " or ".join(SIZES))
        check("hidden", self.hidden, isinstance(self.hidden, bool), "true or false")
        if self.hidden and not self.side:
            raise ScenarioError("a hidden target needs a `side`")

    @property
    def speed(self) -> float:
        return self.speed_kmh * KMH

    @property
    def size(self) -> tuple[float, float, float]:
        return SIZES[self.kind]


@dataclass(frozen=True)
class Scenario:
    name: str
    speeds_kmh: list[float]
    car: Car = PAPER
    target: Target = field(default_factory=Target)
    gap_m: float | None = None
    seconds: float = 8
    system: str | None = None
    # Further parameters, by node.
    faults: dict[str, dict[str, Any]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        speeds, gap, faults = self.speeds_kmh, self.gap_m, self.faults
        are_speeds = isinstance(speeds, list) and all(map(is_positive, speeds))
        check("speeds_kmh", speeds, are_speeds and bool(speeds), "a list of numbers above 0")
        check("gap_m", gap, gap is None or is_number(gap, 0), "a number, 0 or more")
        check("seconds", self.seconds, is_positive(self.seconds), "a number above 0")
        check("system", self.system, isinstance(self.system, str | None), "a path")
        are_faults = isinstance(faults, dict) and all(isinstance(f, dict) for f in faults.values())
        check("faults", faults, are_faults, "parameters under the name of their node")

    @classmethod
    def load(cls, name: str) -> "Scenario":
        """Takes the name of one of ours, or a path."""
        path = SCENARIOS / f"{name}.yaml" if name in NAMES else Path(name)
        keys = [key.name for key in fields(cls) if key.name != "name"]
        given = mapping("the file", read_yaml(path), keys)
        target = mapping("`target`", given.pop("target", {}), [key.name for key in fields(Target)])
        car = given.pop("car", PAPER.name)
        check("car", car, car in list(CARS), " or ".join(CARS))
        return cls(path.stem, given.pop("speeds_kmh", None), CARS[car], Target(**target), **given)

    @property
    def system_path(self) -> Path:
        return ROOT / (self.system or self.car.system)

    def gap(self, speed: float) -> float:
        """As the target's script begins."""
        return self.gap_m or (speed - self.target.speed) * (TIME_TO_COLLISION + APPROACH)


def read_yaml(path: Path) -> Any:
    try:
        return yaml.safe_load(path.read_bytes())
    except (OSError, yaml.YAMLError) as error:
        raise ScenarioError(str(error)) from error


def mapping(what: str, given: object, keys: Collection[str]) -> dict[str, Any]:
    if not isinstance(given, dict):
        raise ScenarioError(f"{what} must have keys and values")
    if unknown := [key for key in given if key not in keys]:
        raise ScenarioError(f"{what} has no key `{unknown[0]}`: there are {', '.join(keys)}")
    return dict(given)


def is_number(value: Any, least: float = -math.inf) -> bool:
    return type(value) in (int, float) and math.isfinite(value) and value >= least


def is_positive(value: Any) -> bool:
    return is_number(value) and value > 0


def check(key: str, value: object, is_right: bool, expected: str) -> None:
    if not is_right:
        found = "is missing" if value is None else f"is {value!r}"
        raise ScenarioError(f"`{key}` {found}, and must be {expected}")
