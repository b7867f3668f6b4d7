"""Seeded clocks of sensors, which drift, jitter and drop frames as real ones do."""

import itertools
import random
from collections.abc import Iterator
from typing import NamedTuple


class DeviceClock(NamedTuple):
    """In nanoseconds. `jitter` is a standard deviation, and `drops` a share of the frames."""

    period: int
    jitter: int
    drops: float = 0

    def frames(self, start: int, seed: object) -> Iterator[int]:
        chance = random.Random(str(seed))
        for number in itertools.count(1):
            error = max(-3, min(3, chance.gauss(0, 1))) * self.jitter
            if chance.random() >= self.drops:
                yield start + number * self.period + round(error)


# A Hokuyo scanner that is sold as 10 Hz. The figures are of demo.bag in CCNYRoboticsLab/scan_tools.
HOKUYO = DeviceClock(99_759_000, 1_500_000)
