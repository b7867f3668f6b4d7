"""The emergency-braking chain on the Rust executor, as the monitor measures it."""

from collections import defaultdict

from freshness_msgs.msg import Ages

from harness import MS, Robot
from harness.figures import percentile, table

from .live import AEB, AGE_HEADINGS, age_cells, at_random_phase, stale_share, window

BOUNDS = {"imu -> brake": 5 * MS, "vision -> brake": 20 * MS}
STARTS, SECONDS = 12, 2


def start(robot, system, **coordinator):
    robot.coordinator(robot.file(system), **coordinator)
    robot.monitor()
    for name in ("imu", "vision", "brake"):
        at_random_phase()
        robot.aeb(name)
    robot.status(lambda status: status.edges and all(edge.jobs > 5 for edge in status.edges))


def one_start(seconds, system=None, **coordinator):
    """Each edge's ages."""
    with Robot() as robot:
        heard = robot.listen(Ages, "/freshness/ages")
        start(robot, system or AEB.read_text(), **coordinator)
        during = window(seconds)
        robot.wait(lambda: heard and min(it.finish_ns[-1] for it in heard[-1].edges) > during.stop)
    ages = defaultdict(list)
    for edge in (edge for message in heard for edge in message.edges):
        ages[edge.edge] += [
            age for end, age in zip(edge.finish_ns, edge.age_ns, strict=True) if end in during
        ]
    return ages


def execution_and_delivery():
    with Robot() as robot:
        robot.batches()
        start(robot, AEB.read_text())
        window(4)
        robot.wait(lambda: len(robot.jobs("brake")) > 200)
        jobs = robot.jobs("brake")
    samples = [it for job in jobs for it in job.inputs if it.topic == "/imu/data"]
    return (
        percentile([job.finish_ns - job.start_ns for job in jobs], 50),
        percentile([it.received_ns - it.published_ns for it in samples], 50),
    )


def rust_nodes():
    execution, delivery = execution_and_delivery()
    measured = AEB.read_text().replace("latency: 1ms", f"latency: {delivery}ns")
    modes = {
        "free-running": {"gating": False},
        "gated, the paper's 1 ms latency": {},
        "gated, the measured latency": {"system": measured},
        "the same, without placement": {"system": measured, "placement": False},
    }
    ages = defaultdict(list)
    for _ in range(STARTS):
        for mode, settings in modes.items():
            ages[mode] += one_start(SECONDS, **settings)["imu -> brake"]
    bound, floor = BOUNDS["imu -> brake"], execution + delivery
    free = stale_share(ages["free-running"], bound)
    rows = [
        [
            mode,
            *age_cells(it, bound),
            f"{stale_share(it, bound) / free:.3f}",
            percentile(it, 50) / floor,
        ]
        for mode, it in ages.items()
    ]
    headings = ["IMU age", *AGE_HEADINGS, "stale / free-running", "median / floor"]
    parts = f"{execution / MS:.2f} ms of execution and {delivery / MS:.2f} ms of delivery"
    return f"{table(headings, rows)}\n\nThe floor: {parts}."
