"""The job records of a made-up chain, whose every time is known.

scanner (100 ms) -> planner (100 ms, 60 ms after it) -> base (a subscription)
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .bags import JOB_RECORDS, TYPES, Message
from .clock import MS

PERIOD = 100 * MS
COMPUTE, TRANSPORT, WAITING = (1 + 5 + 2) * MS, 2 * MS, 58 * MS


def make(types: Any, kind: str, /, **fields: object) -> Any:
    """Leaves out the fields that this release of the message does not have."""
    kind = f"freshness_msgs/msg/{kind}"
    return types.types[kind](**{name: fields[name] for name, _ in types.fielddefs[kind][1]})


def job(types: Any, task: str, start: int, length: int, read: tuple[str, int] | None) -> Any:
    """It publishes as it finishes. What it has `read` took a millisecond to come."""
    inputs = []
    if read:
        times = {"published_ns": read[1], "received_ns": read[1] + MS}
        unknown = {"publisher": 0, "received_is_upper_bound": False}
        stored = {"source": 0, "frames": [], "needed_ns": 0}
        inputs.append(make(types, "Sample", topic=read[0], **times, **unknown, **stored))
    starts = dict.fromkeys(["release_ns", "start_ns", "system_start_ns"], start)
    finishes = dict.fromkeys(["finish_ns", "system_finish_ns"], start + length)
    zeros = dict.fromkeys(["skipped", "observation", "dropped", "blocked_ns", "thread"], 0)
    flags = dict.fromkeys(["gated", "input_missing", "published_nothing"], False)
    inside = {"accesses": [], "awaited_ns": 0, "tf_poll_ns": 0}
    fields = {**starts, **finishes, **zeros, **flags, **inside}
    publishes = np.array([start + length], np.int64)
    return make(types, "JobRecord", task=task, inputs=inputs, publishes_ns=publishes, **fields)


def job_records(start: int, cycles: int, types: Any = TYPES) -> Iterator[Message]:
    for cycle in range(cycles):
        now = start + cycle * PERIOD
        nodes = [
            ("/scanner", "", "/scan", now, MS, None),
            ("/planner", "", "/path", now + 60 * MS, 5 * MS, ("/scan", now + MS)),
            ("/base", "/path", "/wheels", now + 66 * MS, 2 * MS, ("/path", now + 65 * MS)),
        ]
        for node, topic, output, begins, length, read in nodes:
            name, period = (f"on {topic} #1", 0) if topic else ("timer #1", PERIOD)
            fields = {"name": name, "topic": topic, "period_ns": period, "kind": 0}
            records = make(
                types,
                "JobRecords",
                node=node,
                instance=1,
                first_sequence=cycle,
                schedule_id=0,
                use_sim_time=False,
                callbacks=[make(types, "Callback", outputs=[output], **fields)],
                notices=[],
                jobs=[job(types, name, begins, length, read)],
                outputs_elsewhere=[],
                process=0,
                endpoints=[],
            )
            data = bytes(types.serialize_cdr(records, JOB_RECORDS))
            yield Message(now + 90 * MS, "/freshness/jobs", JOB_RECORDS, data)
