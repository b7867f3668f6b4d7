"""What the benchmarks of live nodes share."""

import random
import time
from collections import namedtuple

from harness import MS, ROOT
from harness.figures import percentile

AEB = ROOT / "config/aeb.yaml"
EXAMPLES = ROOT / "target/release/examples"
AGE_HEADINGS = ["median (ms)", "p99 (ms)", "stale jobs"]

# A job as a stage timed it itself: `read` is the number of the producer's job.
Timed = namedtuple("Timed", "number read start finish")


def at_random_phase(period=0.02):
    """However long a process takes to start, its timer's phase is then uniform."""
    time.sleep(random.uniform(0, period))


def window(seconds):
    """Lets the nodes run, with this process asleep, and gives that stretch of time."""
    start = time.time_ns()
    time.sleep(seconds)
    return range(start, time.time_ns())


class Stages:
    """Stages that log their own jobs."""

    def __init__(self, robot):
        self.robot, self.processes = robot, {}

    def start(self, kind, name, **parameters):
        at_random_phase()
        self.processes[name] = self.robot.stage(
            kind, name, log=self.robot.folder / name, **parameters
        )

    def wait_until_running(self, seconds=1):
        self.robot.wait(lambda: set(self.processes) <= set(self.robot.node.get_node_names()))
        time.sleep(seconds)

    def stop(self):
        logs = {}
        for name, process in self.processes.items():
            process.stop()
            lines = (self.robot.folder / name).read_text().splitlines()
            logs[name] = [Timed(*map(int, line.split())) for line in lines]
        return logs


def self_timed_ages(logs, path, during):
    """For each job of the path's last stage, its finish and how long before that the first
    stage's job had finished."""
    numbered = {name: {job.number: job for job in logs[name]} for name in path}
    ages = {}
    for last in (job for job in logs[path[-1]] if job.start in during):
        job = last
        for name in reversed(path[:-1]):
            job = numbered[name][job.read]
        ages[last.finish] = last.finish - job.finish
    return ages


def stale_share(ages, bound):
    return sum(age > bound for age in ages) / len(ages)


def age_cells(ages, bound):
    return [
        percentile(ages, 50) / MS,
        percentile(ages, 99) / MS,
        f"{stale_share(ages, bound):.1%} of {len(ages)}",
    ]
