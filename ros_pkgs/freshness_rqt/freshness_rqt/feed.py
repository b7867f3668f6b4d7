"""What the plugin has received. ROS's thread writes, and Qt's thread reads."""

import threading
import time
from collections import deque
from collections.abc import Sequence

from freshness_msgs.msg import Ages, JobRecord, JobRecords, Schedule, Status
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.serialization import deserialize_message
from rclpy.subscription import Subscription

AGES_KEPT = 1500
BATCHES_QUEUED = 500
MONITOR_SILENCE_SECONDS = 2.0


class Feed:
    def __init__(self, node: Node, namespace: str = "") -> None:
        self.topics = f"{namespace}/freshness"
        self.schedule: Schedule | None = None
        self._node, self._lock = node, threading.Lock()
        self._status: tuple[float, Status] | None = None
        self._ages: dict[str, deque[tuple[int, int]]] = {}
        self._batches: dict[bytes, deque[bytes]] = {}
        latched = QoSProfile(depth=8, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self._jobs: Subscription | None = None
        self._jobs = node.create_subscription(
            JobRecords, f"{self.topics}/jobs", self._on_jobs, BATCHES_QUEUED, raw=True
        )
        self._subscriptions = [
            node.create_subscription(Status, f"{self.topics}/status", self._on_status, 1),
            node.create_subscription(Ages, f"{self.topics}/ages", self._on_ages, 10),
            node.create_subscription(
                Schedule, f"{self.topics}/schedule", self._on_schedule, latched
            ),
            self._jobs,
        ]

    def close(self) -> None:
        for subscription in self._subscriptions:
            self._node.destroy_subscription(subscription)

    def _on_status(self, status: Status) -> None:
        self._status = time.monotonic(), status
        # A chain's latencies come with no instants, so the status's own stands for them.
        now = status.stamp.sec * 10**9 + status.stamp.nanosec
        for chain in status.named_chains:
            self._add_ages(f"chain {chain.name}", [now] * len(chain.new_ages_ns), chain.new_ages_ns)

    def _on_schedule(self, schedule: Schedule) -> None:
        if all(task.period_ns > 0 and task.slots for task in schedule.tasks):
            self.schedule = schedule

    def _on_ages(self, ages: Ages) -> None:
        for edge in ages.edges:
            self._add_ages(edge.edge, edge.finish_ns, edge.age_ns)

    def _add_ages(self, name: str, finishes: Sequence[int], ages: Sequence[int]) -> None:
        with self._lock:
            history = self._ages.setdefault(name, deque(maxlen=AGES_KEPT))
            if history and finishes and finishes[0] < history[-1][0]:
                history.clear()
            history.extend(zip(finishes, ages, strict=False))

    def _on_jobs(self, batch: bytes) -> None:
        """A turn of the executor for each batch would take a core, so all that wait are taken."""
        self._keep(batch)
        if self._jobs is None:
            return
        with self._jobs.handle:
            for _ in range(BATCHES_QUEUED):
                taken = self._jobs.handle.take_message(JobRecords, True)
                if not taken:
                    break
                self._keep(taken[0])

    def _keep(self, batch: bytes) -> None:
        """Decoding every record would take a core, so only the node's name is read here."""
        node = batch[8:264].partition(b"\0")[0]
        with self._lock:
            self._batches.setdefault(node, deque(maxlen=3)).append(batch)

    def status(self) -> tuple[Status | None, bool]:
        """The latest, and whether the monitor is still sending."""
        if self._status is None:
            return None, False
        received_at, status = self._status
        return status, time.monotonic() - received_at < MONITOR_SILENCE_SECONDS

    def ages(self, edge: str) -> list[tuple[int, int]]:
        """Each of the consumer's latest finishes, with its age."""
        with self._lock:
            return list(self._ages.get(edge, []))

    def jobs(self, node: str, task: str) -> list[JobRecord]:
        with self._lock:
            batches = list(self._batches.get(node.encode(), []))
        records = (deserialize_message(batch, JobRecords) for batch in batches)
        return [job for batch in records for job in batch.jobs if job.task == task]
