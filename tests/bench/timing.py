"""How punctually jobs are released, and what stands in for EDF."""

import json
import subprocess
from pathlib import Path

from harness import MS, Robot, freshness, schedule_message
from harness.figures import percentile, table

from .live import Stages, window

PERIOD, SECONDS = 5 * MS, 30
# No right to change its own priority.
POWERLESS = ["prlimit", "--rtprio=0", "setpriv", "--bounding-set=-sys_nice"]


def lateness_of_free_timer(starts):
    """Against the grid of its period that the earliest start allows."""
    usual = (
        starts[0]
        + percentile([(it - starts[0] + PERIOD // 2) % PERIOD for it in starts], 50)
        - PERIOD // 2
    )
    around = [(it - usual + PERIOD // 4) % PERIOD for it in starts]
    return [it - percentile(around, 1) for it in around]


def lateness(policy):
    with Robot() as robot:
        stages, prefix = Stages(robot), ["chrt", "--fifo", "40"] * (policy == "fifo")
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
        ]
        peer = robot.start(
            "cyclictest", *options, f"--policy={policy}", *["--priority=40"] * bool(prefix)
        )
        during = window(SECONDS)
        peer.wait()
        lines = [line.split(":") for line in peer.output().splitlines()]
        starts = {
            name: [job.start for job in jobs if job.start in during]
            for name, jobs in stages.stop().items()
        }
    return {
        "cyclictest": [int(it[2]) * 1000 for it in lines if len(it) == 3 and it[0].strip() == "0"],
        "the Rust gate": [start % PERIOD for start in starts["gate"]],
        "a stock rclpy timer": lateness_of_free_timer(starts["timer"]),
    }


def idle_wake_ups():
    with Robot() as robot:
        robot.schedule_publisher().publish(schedule_message({"gate": (1000 * MS, 0, MS)}))
        node = robot.stage("executor", "gate", period="1s")
        robot.next_jobs("gate", 1, lambda job: job.gated)

        def count():
            status = Path(f"/proc/{node.pid}/status").read_text()
            return int(status.split("\nvoluntary_ctxt_switches:")[1].split()[0])

        before = count()
        window(10)
        return count() - before


def release():
    rows = []
    for policy in ("other", "fifo"):
        measured = lateness(policy)
        floor = percentile(measured["cyclictest"], 99)
        for name, it in measured.items():
            rows.append(
                [
                    f"SCHED_{policy.upper()}",
                    name,
                    percentile(it, 50) // 1000,
                    percentile(it, 99) // 1000,
                    percentile(it, 99) / floor,
                ]
            )
    headings = ["policy", "lateness of", "median (µs)", "p99 (µs)", "p99 / cyclictest"]
    return (
        f"{table(headings, rows)}\n\nA gate with a 1 Hz timer woke {idle_wake_ups()} times in 10 s."
    )


CROWDED = """
version: 1
cores: 2
margin: 500us
tasks:
  quick: {wcet: 2ms, period: 10ms}
  left:  {wcet: 60ms, period: 100ms}
  right: {wcet: 60ms, period: 100ms}
edges: [{from: quick, to: left, topic: /quick, max_age: 90ms}]
"""


def reserve(process, run_time, period):
    """With a deadline before the period, Linux throttles a thread that wakes between the two."""
    command = f"chrt -R -d -T {run_time} -D {period} -P {period} -p 0 {process.pid}"
    subprocess.run(command.split(), check=True)


def preemption():
    rows = []
    for policy in ("SCHED_OTHER", "SCHED_DEADLINE", "our SCHED_FIFO levels"):
        with Robot() as robot:
            path, stages = robot.file(CROWDED), Stages(robot)
            tasks = json.loads(freshness("synth", path, "--format", "json").stdout)["tasks"]
            robot.coordinator(path)
            for task, wcet in zip(tasks, (2, 60, 60), strict=True):
                name, period = task["name"], task["period_ns"]
                own = {
                    "period": f"{period}ns",
                    "execution_time": f"{wcet}ms",
                    "inputs": "/quick" * (name == "left"),
                }
                stages.start("executor", name, prefix=POWERLESS * ("FIFO" not in policy), **own)
                stages.wait_until_running(0.3)
                if "DEADLINE" in policy:
                    reserve(stages.processes[name], wcet * MS * 6 // 5, period)
            stages.wait_until_running(1)
            during = window(10)
            logs = stages.stop()
        late = due = 0
        for task in tasks:
            period, slot = task["period_ns"], task["slots"][0]
            jobs = [job for job in logs[task["name"]] if job.start in during]
            responses = [
                (job.start - slot["offset_ns"]) % period + job.finish - job.start for job in jobs
            ]
            due += (expected := max(len(jobs), len(during) // period))
            late += expected - sum(
                it <= slot["deadline_ns"] - slot["offset_ns"] for it in responses
            )
        rows.append([policy, f"{late / due:.1%} of {due}"])
    return table(["policy", "jobs late or lost"], rows)
