"""Numbers for people."""

from pathlib import Path


def percentile(values, percent):
    ordered = sorted(values)
    return ordered[min(len(ordered) - 1, int(len(ordered) * percent / 100))]


def table(headings, rows):
    """Markdown that also reads well in a terminal."""
    cells = [
        [f"{it:.2f}" if isinstance(it, float) else str(it) for it in row]
        for row in [headings, *rows]
    ]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    return "\n".join("| " + " | ".join(map(str.ljust, row, widths)) + " |" for row in cells)


class StolenTime:
    """The share of CPU time that a virtual machine's host has taken since this was made."""

    def __init__(self):
        self.start = self.read()

    @staticmethod
    def read():
        ticks = list(map(int, Path("/proc/stat").read_text().split()[1:9]))
        return ticks[7], sum(ticks)

    def __str__(self):
        stolen, total = (now - then for now, then in zip(self.read(), self.start, strict=True))
        return f"Stolen CPU time: {stolen / max(total, 1):.1%}."
