"""What came of one drive, as the simulator and the monitor each saw it."""

from dataclasses import dataclass

from freshness_msgs.msg import Violation

from .cars import HALF_LANE, TIME_TO_COLLISION
from .log import Log, Row, TimedAge
from .scenario import KMH
from .system import System
from .world import Layout


@dataclass
class Outcome:
    layout: Layout
    system: System
    log: Log
    # From the monitor, by edge.
    ages: dict[str, list[TimedAge]]
    violations: list[Violation]
    # From the gates, by task.
    releases: dict[str, list[int]]

    @property
    def rows(self) -> list[Row]:
        return self.log.rows

    @property
    def has_collided(self) -> bool:
        return self.rows[-1]["has_hit"] == 1

    @property
    def least_gap(self) -> float:
        return 0.0 if self.has_collided else max(0.0, min(row["gap"] for row in self.rows))

    @property
    def impact_kmh(self) -> float:
        return closing_speed(self.rows[-1]) / KMH if self.has_collided else 0.0

    @property
    def hazard_row(self) -> Row | None:
        """The first at which a controller that knew everything would brake."""
        return next(filter(is_hazard, self.rows), None)

    @property
    def braking_row(self) -> Row | None:
        return next((row for row in self.rows if row["brake"] > 0), None)

    @property
    def reaction_ms(self) -> float | None:
        """From the hazard to the first braking, if there were both."""
        hazard, braking = self.hazard_row, self.braking_row
        return braking["ms"] - hazard["ms"] if hazard and braking else None


def closing_speed(row: Row) -> float:
    return row["speed"] - row["target_speed"]


def is_hazard(row: Row) -> bool:
    return row["clearance"] < HALF_LANE and row["gap"] < closing_speed(row) * TIME_TO_COLLISION
