"""Which of Linux's scheduling policies can stand in for EDF, where a schedule needs preemption."""

import json
import subprocess
from typing import Any

from freshness_aeb.robot import AebRobot
from freshness_testing.clock import MS, sleep_through
from freshness_testing.figures import table
from freshness_testing.process import Process
from freshness_testing.programs import freshness

from .stages import Job, Logs, Stages

# No right to change its own priority.
UNPRIVILEGED = ["prlimit", "--rtprio=0", "setpriv", "--bounding-set=-sys_nice"]
CROWDED = """
version: 1
cores: 2
margin: 500us
allow: [priorities]
tasks:
  quick: {wcet: 2ms, period: 10ms}
  left:  {wcet: 60ms, period: 100ms}
  right: {wcet: 60ms, period: 100ms}
edges: [{from: quick, to: left, topic: /quick, max_age: 90ms}]
"""


def reserve(process: Process, run_time: int, period: int) -> None:
    """With a deadline before the period, Linux throttles a thread that wakes between the two."""
    command = f"chrt -R -d -T {run_time} -D {period} -P {period} -p 0 {process.pid}"
    subprocess.run(command.split(), check=True)


def run_under(policy: str) -> tuple[list[dict[str, Any]], Logs, range]:
    """Gives the schedule's tasks, the stages' logs, and the stretch of time that counts."""
    prefix = [] if "FIFO" in policy else UNPRIVILEGED
    with AebRobot() as robot:
        path, stages = robot.file(CROWDED), Stages(robot)
        tasks = json.loads(freshness("synth", path, "--format", "json").stdout)["tasks"]
        robot.coordinator(path)
        for task, wcet in zip(tasks, (2, 60, 60), strict=True):
            name, period = task["name"], task["period_ns"]
            parameters = {
                "period": f"{period}ns",
                "execution_time": f"{wcet}ms",
                "inputs": "/quick" if name == "left" else "",
            }
            stages.start("executor", name, prefix=prefix, **parameters)
            stages.wait_until_running(0.3)
            if "DEADLINE" in policy:
                reserve(stages.processes[name], wcet * MS * 6 // 5, period)
        stages.wait_until_running(1)
        during = sleep_through(10)
        return tasks, stages.stop(), during


def is_in_time(job: Job, task: dict[str, Any]) -> bool:
    slot = task["slots"][0]
    response = (job.start - slot["offset_ns"]) % task["period_ns"] + job.finish - job.start
    return bool(response <= slot["deadline_ns"] - slot["offset_ns"])


def preemption() -> str:
    rows = []
    for policy in ("SCHED_OTHER", "SCHED_DEADLINE", "our SCHED_FIFO levels"):
        tasks, logs, during = run_under(policy)
        due = in_time = 0
        for task in tasks:
            jobs = [job for job in logs[task["name"]] if job.start in during]
            due += max(len(jobs), len(during) // task["period_ns"])
            in_time += sum(is_in_time(job, task) for job in jobs)
        rows.append([policy, f"{(due - in_time) / due:.1%} of {due}"])
    return table(["policy", "jobs late or lost"], rows)
