"""What came of one drive, as the simulator and the monitor each saw it."""

from dataclasses import dataclass

from freshness_msgs.msg import Violation

from freshness_testing.clock import MS

from .scenario import KMH, TIME_TO_COLLISION
from .system import System

# For each of the example's nodes, the column that says whether it has published in a millisecond.
OUTPUTS = {"imu": "imu_sent", "vision": "obstacle_sent", "brake": "command_sent"}

# One millisecond of the simulator's record, by column.
Row = dict[str, float]
# The consumer's finish and the age, in nanoseconds.
TimedAge = tuple[int, int]


@dataclass
class Outcome:
    system: System
    rows: list[Row]
    # From the monitor, by edge.
    ages: dict[str, list[TimedAge]]
    violations: list[Violation]
    # From the gates, by task.
    releases: dict[str, list[int]]

    @property
    def has_collided(self) -> bool:
        return self.rows[-1]["has_hit"] == 1

    @property
    def least_gap(self) -> float:
        return max(0, min(row["gap"] for row in self.rows))

    @property
    def impact_kmh(self) -> float:
        return (self.rows[-1]["speed"] - self.rows[-1]["target_speed"]) / KMH * self.has_collided

    @property
    def threshold_row(self) -> Row:
        """The first at which a collision really is nearer than the controller's threshold."""
        return next(
            row
            for row in self.rows
            if row["gap"] < (row["speed"] - row["target_speed"]) * TIME_TO_COLLISION
        )

    @property
    def reaction_ms(self) -> float | None:
        """From the threshold to the first braking, if there was any."""
        braked = next((row["ms"] for row in self.rows if row["brake"] > 0), None)
        return braked and braked - self.threshold_row["ms"]

    def recorded_ages(self, producer: str) -> list[TimedAge]:
        """The brake's ages, from nothing but when the simulator saw each message go out."""
        samples = [row["ms"] for row in self.rows if row[OUTPUTS[producer]]]
        finishes = [row["ms"] for row in self.rows if row[OUTPUTS["brake"]]]
        ages = []
        for finish in finishes:
            start = finish - self.system.wcets["brake"] // MS
            if readable := [sent for sent in samples if sent < start]:
                ages.append((round(finish * MS), round((finish - readable[-1]) * MS)))
        return ages
