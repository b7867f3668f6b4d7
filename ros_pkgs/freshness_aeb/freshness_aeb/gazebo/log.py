"""The simulator's own log of a drive, and the jobs that it shows. No gate has a part in it."""

import bisect
import csv
import itertools
import statistics
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from freshness_testing.clock import MS

from .cars import Car
from .system import System

# One millisecond, by column. The bridge's `witness.rs` describes those that are about the nodes.
Row = dict[str, float]
# The consumer's finish and the age, in nanoseconds.
TimedAge = tuple[int, int]


class Job(NamedTuple):
    """In milliseconds. It finishes as it publishes."""

    start: int
    finish: int


@dataclass
class Log:
    car: Car
    rows: list[Row]

    @classmethod
    def read(cls, car: Car, path: Path) -> "Log":
        with path.open() as lines:
            rows = [
                {key: float(text) for key, text in row.items()} for row in csv.DictReader(lines)
            ]
        return cls(car, rows)

    @cached_property
    def jobs(self) -> dict[str, list[Job]]:
        """Those that published, for each of the car's own tasks."""
        return {task: self._jobs_of(task) for task in self.car.outputs}

    def _jobs_of(self, task: str) -> list[Job]:
        jobs, start = [], None
        for row in self.rows:
            if row[f"{self.car.outputs[task]}_sent"] and start is not None:
                jobs.append(Job(start, int(row["ms"])))
            if row[f"{task}_work"]:
                start = int(row["ms"])
        return jobs

    def judged(self, task: str) -> list[Job]:
        return [job for job in self.jobs[task] if job.finish * MS >= self.car.judged_from_ns]

    def read_by(self, job: Job, producer: str) -> Job | None:
        """A message is readable from the tick after the one at which it was sent."""
        samples = self.jobs[producer]
        sent_before = bisect.bisect_left(samples, job.start, key=lambda sample: sample.finish)
        return samples[sent_before - 1] if sent_before else None

    def ages(self, producer: str, consumer: str) -> list[TimedAge]:
        pairs = [(job, self.read_by(job, producer)) for job in self.judged(consumer)]
        return [(job.finish * MS, (job.finish - read.finish) * MS) for job, read in pairs if read]

    def ages_by_edge(self, system: System) -> dict[str, list[TimedAge]]:
        """Only of the edges between the car's own tasks."""
        return {
            name: self.ages(edge.producer, edge.consumer)
            for name, edge in system.edges.items()
            if edge.producer in self.jobs and edge.consumer in self.jobs
        }

    def chain_to(self, command: Job) -> list[Job]:
        """The jobs that a brake command rests on, from the scan's on, if there was one."""
        chain = [command]
        for producer in reversed(self.car.path[:-1]):
            if not (read := self.read_by(chain[0], producer)):
                return []
            chain.insert(0, read)
        return chain

    def chains(self) -> list[list[Job]]:
        return list(filter(None, map(self.chain_to, self.judged(self.car.path[-1]))))

    @property
    def scan_to_brake_ms(self) -> float | None:
        """The mean time from a scan to the first command that rests on it."""
        first_commands: dict[int, int] = {}
        for chain in self.chains():
            if chain[0].start * MS >= self.car.judged_from_ns:
                first_commands.setdefault(chain[0].start, chain[-1].finish)
        latencies = [command - scan for scan, command in first_commands.items()]
        return statistics.fmean(latencies) if latencies else None

    @property
    def cpu_percent(self) -> float:
        """Of one core, for the work of all the nodes."""
        rows = self.rows[self.car.judged_from_ns // MS :]
        work = sum(length for row in rows for key, length in row.items() if key.endswith("_work"))
        return 100 * work / max(len(rows), 1)

    def command_intervals(self) -> list[int]:
        """The time from each brake command to the next."""
        commands = itertools.pairwise(self.judged(self.car.path[-1]))
        return [later.finish - earlier.finish for earlier, later in commands]

    @property
    def jitter_ms(self) -> float | None:
        intervals = self.command_intervals()
        return statistics.pstdev(intervals) if intervals else None
