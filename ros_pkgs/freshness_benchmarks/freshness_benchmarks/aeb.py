"""The emergency-braking chain on the Rust executor, as the monitor measures it."""

from collections import defaultdict
from typing import Any

from freshness_aeb.chain import BOUNDS, measure_ages, start_chain
from freshness_aeb.paths import AEB
from freshness_aeb.robot import AebRobot
from freshness_testing.clock import MS, sleep_through
from freshness_testing.figures import AGE_HEADINGS, age_cells, percentile, stale_share, table

STARTS, SECONDS = 12, 2


def execution_and_delivery() -> tuple[int, int]:
    """The medians of the brake's execution time, and of the delivery of the IMU's samples."""
    with AebRobot() as robot:
        robot.batches()
        start_chain(robot, AEB.read_text())
        sleep_through(4)
        robot.wait(lambda: len(robot.jobs("brake")) > 200)
        jobs = robot.jobs("brake")
    samples = [sample for job in jobs for sample in job.inputs if sample.topic == "/imu/data"]
    return (
        percentile([job.finish_ns - job.start_ns for job in jobs], 50),
        percentile([sample.received_ns - sample.published_ns for sample in samples], 50),
    )


def rust_nodes() -> str:
    execution, delivery = execution_and_delivery()
    measured = AEB.read_text().replace("latency: 1ms", f"latency: {delivery}ns")
    modes: dict[str, dict[str, Any]] = {
        "free-running": {"gating": False},
        "gated, the paper's 1 ms latency": {},
        "gated, the measured latency": {"system": measured},
        "the same, without placement": {"system": measured, "placement": False},
    }
    ages_by_mode: dict[str, list[int]] = defaultdict(list)
    for _ in range(STARTS):
        for mode, settings in modes.items():
            ages_by_mode[mode] += measure_ages(SECONDS, **settings)["imu -> brake"]
    bound, floor = BOUNDS["imu -> brake"], execution + delivery
    free = stale_share(ages_by_mode["free-running"], bound)
    rows = [
        [
            mode,
            *age_cells(ages, bound),
            f"{stale_share(ages, bound) / free:.3f}",
            percentile(ages, 50) / floor,
        ]
        for mode, ages in ages_by_mode.items()
    ]
    headings = ["IMU age", *AGE_HEADINGS, "stale / free-running", "median / floor"]
    parts = f"{execution / MS:.2f} ms of execution and {delivery / MS:.2f} ms of delivery"
    return f"{table(headings, rows)}\n\nThe floor: {parts}."
