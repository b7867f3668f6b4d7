"""Statistics and tables, for people to read."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TypeVar

from .clock import MS

AGE_HEADINGS = ["median (ms)", "p99 (ms)", "stale jobs"]

Number = TypeVar("Number", int, float)


def percentile(values: Iterable[Number], percent: float) -> Number:
    ordered = sorted(values)
    return ordered[min(len(ordered) - 1, int(len(ordered) * percent / 100))]


def stale_share(ages: Sequence[int], bound: int) -> float:
    return sum(age > bound for age in ages) / len(ages)


def age_cells(ages: Sequence[int], bound: int) -> list[object]:
    """What goes under `AGE_HEADINGS`."""
    return [
        percentile(ages, 50) / MS,
        percentile(ages, 99) / MS,
        f"{stale_share(ages, bound):.1%} of {len(ages)}",
    ]


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Markdown that also reads well in a terminal."""
    cells = [
        [f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in row]
        for row in [headings, *rows]
    ]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    return "\n".join("| " + " | ".join(map(str.ljust, row, widths)) + " |" for row in cells)


class StolenTime:
    """The share of CPU time that a virtual machine's host has taken since this was made."""

    def __init__(self) -> None:
        self.start = self.read()

    @staticmethod
    def read() -> tuple[int, int]:
        """The stolen ticks, and all ticks."""
        ticks = list(map(int, Path("/proc/stat").read_text().split()[1:9]))
        return ticks[7], sum(ticks)

    def __str__(self) -> str:
        stolen, total = (now - then for now, then in zip(self.read(), self.start, strict=True))
        return f"Stolen CPU time: {stolen / max(total, 1):.1%}."


def until_acted_on(sensed: Iterable[tuple[int, int]], acted: list[tuple[int, int]]) -> list[int]:
    """From each sample's start to the first finish that rests on it, or on a newer one.

    Each pair is a sample's number, which rises with time, and then that instant.
    """
    ends = [(start, [end for seen, end in acted if seen >= number]) for number, start in sensed]
    return [min(later) - start for start, later in ends if later]
