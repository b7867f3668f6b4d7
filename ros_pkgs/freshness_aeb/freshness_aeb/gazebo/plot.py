"""Draws drives side by side, one to a row: the road from above, and the jobs up to braking."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from .baselines import OURS
from .cars import HALF_LANE, LENGTH, WIDTH
from .log import Job, Row
from .outcome import Outcome

BLUE, ORANGE, RED, GREY, PALE = "#0072b2", "#e69f00", "#c0392b", "#555555", "#d9d9d9"
# How much of the time before the hazard is shown, in milliseconds.
BEFORE = 60


def colour_of(schedule: str) -> str:
    return BLUE if schedule == OURS else ORANGE


def block(road: Axes, front: float, y: float, length: float, width: float, **style: Any) -> None:
    road.add_patch(Rectangle((front - length, y - width / 2), length, width, **style))


def verdict(outcome: Outcome) -> str:
    if outcome.has_collided:
        return f"hits at {outcome.impact_kmh:.0f} km/h"
    if not outcome.braking_row:
        return "does not brake"
    return f"keeps a gap of {outcome.least_gap:.1f} m"


def draw_target(road: Axes, outcome: Outcome) -> None:
    """Where it is at the end, and the way that it came."""
    layout, target = outcome.layout, outcome.layout.scenario.target
    length, width, _ = target.size
    side = (outcome.rows[-1]["clearance"] + width / 2) * (1 if target.side > 0 else -1)
    block(road, length, side, length, width, color="black")
    if target.crossing_kmh:
        road.plot([length / 2] * 2, [target.side, side], ":", color="black", linewidth=1)
    if target.hidden:
        moved = sum(row["target_speed"] for row in outcome.rows) / 1000
        x, y = layout.parked_centre
        block(road, x + LENGTH / 2 - layout.target_back - moved, y, LENGTH, WIDTH, color="#aaaaaa")


def draw_road(road: Axes, schedule: str, outcome: Outcome) -> None:
    """Distances count from the target's back, wherever that has got to."""

    def mark(row: Row, label: str, align: str) -> None:
        road.plot([-row["gap"]] * 2, [-HALF_LANE, HALF_LANE], color=GREY, linewidth=1)
        road.text(-row["gap"], HALF_LANE + 0.2, label, ha=align, va="bottom", fontsize=9)

    road.axhspan(-HALF_LANE, HALF_LANE, color="#f0f0f0", zorder=0)
    draw_target(road, outcome)
    hazard, braking = outcome.hazard_row, outcome.braking_row
    if hazard:
        mark(hazard, "hazard ", "right")
    if braking:
        mark(braking, " brakes", "left")
    if hazard and braking:
        unbraked = hazard["gap"] - braking["gap"]
        block(road, -braking["gap"], 0, unbraked, 2 * HALF_LANE, color=RED, alpha=0.25, linewidth=0)
    block(road, -outcome.rows[-1]["gap"], 0, LENGTH, WIDTH, color=colour_of(schedule))
    road.set_title(
        f"{schedule}: {verdict(outcome)}",
        loc="left",
        fontweight="bold",
        color=RED if outcome.has_collided else "black",
    )
    road.set(aspect="equal", yticks=[])


def draw_jobs(timeline: Axes, schedule: str, outcome: Outcome) -> None:
    """The jobs that the first braking rests on are in colour."""
    log, hazard, braking = outcome.log, outcome.hazard_row, outcome.braking_row
    zero = hazard["ms"] if hazard else log.car.lead_in * 1000
    chain: list[Job] = []
    if braking:
        commands = log.jobs[log.car.path[-1]]
        chain = next((log.chain_to(job) for job in commands if job.finish == braking["ms"]), [])
        timeline.axvline(braking["ms"] - zero, color=GREY, linewidth=1)
    for level, task in enumerate(log.car.path):
        bars = [(job.start - zero, job.finish - job.start) for job in log.jobs[task]]
        timeline.broken_barh(bars, (level - 0.35, 0.7), color=PALE)
    for level, job in enumerate(chain):
        bar = (job.start - zero, job.finish - job.start)
        timeline.broken_barh([bar], (level - 0.35, 0.7), color=colour_of(schedule))
    if chain:
        times = [time - zero for job in chain for time in job]
        levels = [level for level, job in enumerate(chain) for _ in job]
        timeline.plot(times, levels, color=colour_of(schedule), linewidth=0.8)
    if outcome.reaction_ms is not None:
        timeline.axvline(0, color=GREY, linewidth=1)
        timeline.set_title(f"reacts in {outcome.reaction_ms:.0f} ms", loc="left")
    timeline.set_yticks(range(len(log.car.path)), log.car.path, fontsize=8)
    timeline.set_ylim(len(log.car.path) - 0.5, -0.5)


def road_limits(outcomes: list[Outcome]) -> dict[str, tuple[float, float]]:
    target = outcomes[0].layout.scenario.target
    rows = [
        row for one in outcomes for row in (one.hazard_row, one.braking_row, one.rows[-1]) if row
    ]
    gaps = [row["gap"] for row in rows]
    return {
        "xlim": (min(-max(gaps) * 1.1 - 2, -2 * LENGTH), max(target.size[0], -min(gaps)) + 1),
        "ylim": (min(target.side - 1, -HALF_LANE - 0.3), max(target.side + 1, HALF_LANE + 1.5)),
    }


def plot(title: str, drives: dict[str, Outcome], path: str) -> None:
    figure = Figure(figsize=(11, 0.8 + 2.1 * len(drives)), layout="constrained")
    figure.suptitle(title, parse_math=False)
    panels = figure.subplots(len(drives), 2, squeeze=False, width_ratios=[1, 1.1])
    longest = max(outcome.reaction_ms or 0 for outcome in drives.values())
    for (road, timeline), (schedule, outcome) in zip(panels, drives.items(), strict=True):
        draw_road(road, schedule, outcome)
        road.set(**road_limits(list(drives.values())))
        draw_jobs(timeline, schedule, outcome)
        timeline.set_xlim(-BEFORE, longest + BEFORE / 2)
        for panel in (road, timeline):
            panel.spines[["top", "right", "left"]].set_visible(False)
    panels[-1][0].set_xlabel("metres from the target")
    panels[-1][1].set_xlabel("milliseconds from the hazard")
    figure.savefig(path, dpi=100)
