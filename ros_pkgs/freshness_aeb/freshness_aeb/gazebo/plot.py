"""Plots the drives of one scenario, under each schedule, over each other."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from freshness_testing.clock import MS

from .outcome import Outcome
from .scenario import KMH
from .system import SCHEDULES

COLOURS = dict(zip(SCHEDULES, ["#d55e00", "#e69f00", "#8c6bb1", "#0072b2"], strict=True))
DASHED: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 0.8}


def draw_drive(panels: dict[str, Axes], schedule: str, outcome: Outcome) -> None:
    style: dict[str, Any] = {"color": COLOURS[schedule], "label": schedule, "linewidth": 1.3}
    seconds = [row["ms"] / 1000 for row in outcome.rows]
    for panel in ("gap", "end"):
        panels[panel].plot(seconds, [row["gap"] for row in outcome.rows], **style)
    for panel in ("speed", "onset"):
        panels[panel].plot(seconds, [row["speed"] / KMH for row in outcome.rows], **style)
    for edge, ages in outcome.ages.items():
        finishes = [finish / 1e9 for finish, _ in ages]
        panels[edge].plot(finishes, [age / MS for _, age in ages], **style)


def zoom_in(panels: dict[str, Axes], drives: dict[str, Outcome]) -> None:
    """The schedules differ by milliseconds, which the whole drive does not show."""
    ours, gaps = drives["ours"], [outcome.least_gap for outcome in drives.values()]
    end = ours.rows[-1]["ms"] / 1000
    panels["end"].set(
        title="the end, closer",
        xlim=(end - 0.7, end + 0.1),
        ylim=(min(gaps) - 0.1, max(gaps) + 0.8),
    )
    if ours.reaction_ms:
        onset, speed = ours.threshold_row["ms"] / 1000, ours.threshold_row["speed"] / KMH
        panels["onset"].axvline(onset, **DASHED)
        panels["onset"].set(
            title="from the threshold on, closer",
            xlim=(onset - 0.01, onset + 0.12),
            ylim=(speed - 3, speed + 0.3),
        )


def plot(title: str, drives: dict[str, Outcome], path: str) -> None:
    bounds = drives["ours"].system.bounds
    figure = Figure(figsize=(10, 4.2 + 1.3 * len(bounds)), layout="constrained")
    figure.suptitle(title, parse_math=False)
    mosaic: list[Any] = [["gap", "end"], ["speed", "onset"], *([edge, edge] for edge in bounds)]
    panels = figure.subplot_mosaic(mosaic)
    for schedule, outcome in drives.items():
        draw_drive(panels, schedule, outcome)
    for edge, bound in bounds.items():
        panels[edge].axhline(bound / MS, **DASHED)
        panels[edge].set(ylabel="Age (ms)", title=f"{edge}, with its bound", ylim=0)
    panels[list(bounds)[-1]].set_xlabel("simulated time (s)")
    panels["gap"].set(ylabel="gap (m)", title="the whole drive")
    panels["gap"].legend()
    panels["speed"].set_ylabel("speed (km/h)")
    zoom_in(panels, drives)
    figure.savefig(path, dpi=90)
