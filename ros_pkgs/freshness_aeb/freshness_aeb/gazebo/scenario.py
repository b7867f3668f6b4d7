"""Scenario files: how fast the car drives, at what, and what goes wrong."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from ..paths import ROOT, SCENARIOS

NAMES = sorted(path.stem for path in SCENARIOS.glob("*.yaml"))
KMH = 1 / 3.6
# The controller's threshold, in seconds. It is the same in every run.
TIME_TO_COLLISION = 1.2
# A run begins this long before the threshold is reached.
APPROACH = 0.3


@dataclass(frozen=True)
class Target:
    speed_kmh: float = 0
    deceleration: float = 0
    side: float = 0

    @property
    def speed(self) -> float:
        return self.speed_kmh * KMH


@dataclass(frozen=True)
class Scenario:
    name: str
    speeds_kmh: list[float]
    target: Target = field(default_factory=Target)
    gap_m: float | None = None
    seconds: float = 8
    system: str = "config/aeb.yaml"
    # Further parameters, by node.
    faults: dict[str, dict[str, Any]] = field(default_factory=dict)

    @classmethod
    def load(cls, name: str) -> "Scenario":
        """Takes the name of one of ours, or a path."""
        path = SCENARIOS / f"{name}.yaml" if name in NAMES else Path(name)
        given = yaml.safe_load(path.read_bytes())
        return cls(name=path.stem, target=Target(**given.pop("target", {})), **given)

    @property
    def system_path(self) -> Path:
        return ROOT / self.system

    def gap(self, speed: float) -> float:
        return self.gap_m or (speed - self.target.speed) * (TIME_TO_COLLISION + APPROACH)
