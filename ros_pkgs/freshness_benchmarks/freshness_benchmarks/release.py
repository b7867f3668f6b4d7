"""How punctually a gate releases its jobs, beside cyclictest and a stock timer."""

from pathlib import Path

from freshness_aeb.robot import AebRobot
from freshness_testing.clock import MS, sleep_through
from freshness_testing.figures import percentile, table
from freshness_testing.schedules import schedule_message

from .stages import Stages

PERIOD, SECONDS = 5 * MS, 30


def lateness_of_free_timer(starts: list[int]) -> list[int]:
    """Against the grid of its period that the earliest start allows."""
    phases = [(start - starts[0] + PERIOD // 2) % PERIOD for start in starts]
    usual = starts[0] + percentile(phases, 50) - PERIOD // 2
    around = [(start - usual + PERIOD // 4) % PERIOD for start in starts]
    earliest = percentile(around, 1)
    return [phase - earliest for phase in around]


def lateness_of_cyclictest(output: str) -> list[int]:
    """Each wake-up is a line of `thread: cycle: microseconds`."""
    lines = [line.split(":") for line in output.splitlines()]
    return [int(parts[2]) * 1000 for parts in lines if len(parts) == 3 and parts[0].strip() == "0"]


def measure_lateness(policy: str) -> dict[str, list[int]]:
    with AebRobot() as robot:
        stages = Stages(robot)
        prefix = ["chrt", "--fifo", "40"] if policy == "fifo" else []
        robot.schedule_publisher().publish(schedule_message({"gate": (PERIOD, 0, MS)}))
        stages.start("executor", "gate", period="5ms", prefix=prefix)
        stages.start("plain", "timer", period="5ms", prefix=prefix)
        stages.wait_until_running(2)
        # It is kept from tuning the machine's power management, which would help only itself.
        options = [
            "--verbose",
            "--default-system",
            f"--interval={PERIOD // 1000}",
            f"--duration={SECONDS}",
            f"--policy={policy}",
        ]
        if policy == "fifo":
            options.append("--priority=40")
        peer = robot.start("cyclictest", *options)
        during = sleep_through(SECONDS)
        peer.wait()
        of_peer = lateness_of_cyclictest(peer.output())
        starts = {
            name: [job.start for job in jobs if job.start in during]
            for name, jobs in stages.stop().items()
        }
    return {
        "cyclictest": of_peer,
        "the Rust gate": [start % PERIOD for start in starts["gate"]],
        "a stock rclpy timer": lateness_of_free_timer(starts["timer"]),
    }


def idle_wake_ups() -> int:
    with AebRobot() as robot:
        robot.schedule_publisher().publish(schedule_message({"gate": (1000 * MS, 0, MS)}))
        node = robot.stage("executor", "gate", period="1s")
        robot.next_jobs("gate", 1, lambda job: job.gated)

        def count() -> int:
            status = Path(f"/proc/{node.pid}/status").read_text()
            return int(status.split("\nvoluntary_ctxt_switches:")[1].split()[0])

        before = count()
        sleep_through(10)
        return count() - before


def release() -> str:
    rows = []
    for policy in ("other", "fifo"):
        measured = measure_lateness(policy)
        floor = percentile(measured["cyclictest"], 99)
        for name, lateness in measured.items():
            rows.append(
                [
                    f"SCHED_{policy.upper()}",
                    name,
                    percentile(lateness, 50) // 1000,
                    percentile(lateness, 99) // 1000,
                    percentile(lateness, 99) / floor,
                ]
            )
    headings = ["policy", "lateness of", "median (µs)", "p99 (µs)", "p99 / cyclictest"]
    wake_ups = idle_wake_ups()
    return f"{table(headings, rows)}\n\nA gate with a 1 Hz timer woke {wake_ups} times in 10 s."
