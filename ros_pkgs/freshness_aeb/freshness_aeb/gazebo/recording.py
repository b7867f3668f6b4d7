"""What the monitor and the gates publish about a drive."""

from freshness_msgs.msg import Ages, Violation

from freshness_testing.clock import MS, nanoseconds
from freshness_testing.robot import Robot
from freshness_testing.simulation import WARM_UP

from .baselines import OURS, Variant
from .log import TimedAge

# A node plans once more when it has run this long, and a follower then takes up its device's newest
# phase. That must be over before the drive, or it would happen at another tick each time.
START_UP = 2100 * MS


class Recording:
    """It leaves out the warm-up, and what comes before `judged_from`."""

    def __init__(self, robot: Robot, variant: Variant, judged_from: int) -> None:
        self.robot, self.variant, self.edges = robot, variant, variant.system.edges
        self.judged = range(judged_from, WARM_UP - 2 * MS)
        self._ages = robot.listen(Ages, "/freshness/ages")
        self._violations = robot.listen(Violation, "/freshness/violations")
        robot.batches()

    def is_ready(self) -> bool:
        """Whether every task follows the schedule, and all that is published will be received."""
        measured = {edge.edge for message in self._ages for edge in message.edges}
        return (
            measured == set(self.edges)
            and self.robot.node.count_publishers("/freshness/violations") > 0
            and all(map(self._follows_the_schedule, self.variant.system.tasks))
        )

    def _follows_the_schedule(self, task: str) -> bool:
        batches = (batch for batch in reversed(self.robot.batches()) if batch.node == f"/{task}")
        last = next((batch for batch in batches if batch.jobs), None)
        if not last or not last.schedule_id:
            return False
        if self._is_device_followed() and last.jobs[-1].start_ns < WARM_UP + START_UP:
            return False
        return bool(last.jobs[-1].gated) or task not in self.variant.timers()

    def _is_device_followed(self) -> bool:
        triggers = [task.trigger for task in self.variant.system.tasks.values()]
        return self.variant.schedule == OURS and "device" in triggers

    def ages(self, name: str) -> list[TimedAge]:
        edges = [edge for message in self._ages for edge in message.edges if edge.edge == name]
        return [
            (finish, age)
            for edge in edges
            for finish, age in zip(edge.finish_ns, edge.age_ns, strict=True)
            if finish in self.judged
        ]

    def violations(self) -> list[Violation]:
        return [
            event
            for event in self._violations
            if event.edge in self.edges and nanoseconds(event.stamp) in self.judged
        ]

    def releases(self, task: str) -> list[int]:
        return [job.release_ns for job in self.robot.jobs(task) if job.release_ns in self.judged]

    def wait_until_complete(self, last_finishes: dict[str, int]) -> None:
        """Takes the last finish that is to be reported, by edge."""

        def has_last_ages() -> bool:
            return all(
                any(finish >= last for finish, _ in self.ages(edge))
                for edge, last in last_finishes.items()
            )

        def has_every_violation() -> bool:
            bounds = {name: edge.bound for name, edge in self.edges.items()}
            stale = sum(age > bound for name, bound in bounds.items() for _, age in self.ages(name))
            return len(self.violations()) == stale

        self.robot.wait(has_last_ages, "the last ages")
        # Ages and violations come on different topics, so either may be ahead.
        self.robot.wait(has_every_violation, "a violation for each stale job")
