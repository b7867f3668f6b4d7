"""A client that knows the topics and services of Freshness.

It subscribes to a topic when that is first asked for, and so misses what came before.
"""

from collections.abc import Callable

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from freshness_msgs.msg import EdgeStatus, JobRecord, JobRecords, Schedule, Status
from rclpy.publisher import Publisher
from std_srvs.srv import SetBool

from .client import LATCHED, Client


def anything(_: object) -> bool:
    return True


class Observer(Client):
    # That of the robot which is watched, such as `/robot1`.
    namespace = ""

    def own(self, name: str) -> str:
        return f"{self.namespace}/freshness/{name}"

    def describe_state(self) -> str:
        topics = (self.own("status"), "/diagnostics")
        return str([self._received.get(topic, [])[-1:] for topic in topics])

    def schedule_publisher(self) -> Publisher:
        return self.publisher(Schedule, self.own("schedule"), LATCHED)

    def schedules(self) -> list[Schedule]:
        return self.listen(Schedule, self.own("schedule"), LATCHED)

    def batches(self) -> list[JobRecords]:
        return self.listen(JobRecords, self.own("jobs"))

    def jobs(self, task: str) -> list[JobRecord]:
        return [job for batch in self.batches() for job in batch.jobs if job.task == task]

    def next_jobs(
        self, task: str, count: int, condition: Callable[[JobRecord], object] = anything
    ) -> list[JobRecord]:
        """Waits for so many jobs in a row, from now on, that meet a condition."""
        seen = len(self.jobs(task))

        def find() -> list[JobRecord] | None:
            jobs = self.jobs(task)[seen:][-count:]
            return jobs if len(jobs) == count and all(map(condition, jobs)) else None

        return self.wait(find, f"{count} jobs of {task}")

    def status(self, condition: Callable[[Status], object] = anything) -> Status:
        """Waits for a status, from now on, that meets a condition."""
        statuses = self.listen(Status, self.own("status"), 1)
        statuses.clear()

        def find() -> Status | None:
            return statuses[-1] if statuses and condition(statuses[-1]) else None

        return self.wait(find, "a status")

    def edge(self, name: str, condition: Callable[[EdgeStatus], object] = anything) -> EdgeStatus:
        """Waits for a status, from now on, in which this edge meets a condition."""

        def find(status: Status) -> EdgeStatus | None:
            named = (edge for edge in status.edges if edge.name == name)
            return next(filter(condition, named), None)

        return find(self.status(find))

    def diagnostic(
        self, subject: str, text: str = "", level: bytes | None = None
    ) -> DiagnosticStatus:
        """Waits for a diagnostic status, from now on, with this text in its message."""
        arrays = self.listen(DiagnosticArray, "/diagnostics")
        arrays.clear()
        source = f"{self.namespace}/freshness" if self.namespace else "freshness"

        def fits(status: DiagnosticStatus) -> bool:
            is_about = status.name == f"{source}: {subject}" and text in status.message
            return is_about and level in (None, status.level)

        def find() -> DiagnosticStatus | None:
            return next(
                (status for array in arrays for status in array.status if fits(status)), None
            )

        return self.wait(find, f"{subject} to say {text!r}")

    def set_gating(self, gating: bool) -> None:
        response = self.call(self.own("set_gating"), SetBool, data=gating)
        assert response.success, response.message
