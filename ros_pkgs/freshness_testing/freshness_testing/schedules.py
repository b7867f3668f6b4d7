"""Schedule messages that are written by hand, in place of the coordinator's."""

from collections.abc import Mapping, Sequence

from freshness_msgs.msg import Schedule, Slot, TaskInput, TaskSchedule

# Period, offset and WCET, in nanoseconds.
Task = tuple[int, int, int]
# Producer, consumer, topic, latency and bound.
Edge = tuple[str, str, str, int, int]


def schedule_message(
    tasks: Mapping[str, Task], edges: Sequence[Edge] = (), identity: int = 1, awaited: bool = True
) -> Schedule:
    """Every task is gated, and runs in a node of its own name."""
    message = Schedule(version=1, id=identity, gating=True)
    for name, (period, offset, wcet) in tasks.items():
        slot = Slot(offset_ns=offset, deadline_ns=offset + period)
        task = TaskSchedule(name=name, node=f"/{name}", gated=True, period_ns=period, slots=[slot])
        task.wcet_ns = wcet
        for producer, consumer, topic, latency, bound in edges:
            if consumer == name:
                _, _, producer_wcet = tasks[producer]
                given = TaskInput(producer=producer, topic=topic, awaited=awaited, max_age_ns=bound)
                given.latency_ns, given.settle_ns = latency, producer_wcet + latency
                task.inputs.append(given)
        message.tasks.append(task)
    return message
