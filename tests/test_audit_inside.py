"""`freshness audit` on the robots of test_inside.py, against their own timing."""

import json
import statistics
import time

import pytest
from rclpy.serialization import serialize_message

from freshness_testing.bags import JOB_RECORDS, Message, write_bag
from freshness_testing.clock import MS
from freshness_testing.programs import PRELOADED, freshness
from support.native import commands, start_python_robot


@pytest.mark.parametrize(
    ("name", "tasks", "evidence"),
    [
        ("locks", "scanner mapper controller base", "lock lock delivery"),
        ("tf", "odometry controller base", "tf delivery"),
        ("tf_wait", "scanner controller base", "delivery delivery"),
        ("filter", "scanner mapper base", "lock delivery"),
        ("worker", "scanner planner.on_scan planner.cmd_vel base", "delivery delivery delivery"),
        ("helper", "sensor controller base", "assumed delivery"),
        ("service", "sensor estimator controller base", "delivery delivery delivery"),
        ("overlap", "sensor controller base", "delivery delivery"),
    ],
)
def test_a_chain_through_the_inside_of_a_process_takes_as_long_as_the_robot_says(
    robot, inside, tmp_path, name, tasks, evidence
):
    robot.batches()
    is_python = tasks.startswith("sensor")
    base = start_python_robot(robot, name) if is_python else robot.start(*PRELOADED, inside, name)
    robot.wait(lambda: commands(base), "a first command")
    skipped, since = len(robot.batches()), time.time_ns()
    robot.wait(lambda: commands(base)[-1][0] > since + 2500 * MS, "commands for a while")
    batches = [serialize_message(batch) for batch in robot.batches()[skipped:]]
    recorded = [Message(since, "/freshness/jobs", JOB_RECORDS, data) for data in batches]
    bag = write_bag(tmp_path / "bag", recorded)
    audit = json.loads(freshness("audit", "--bag", bag, "--format", "json").stdout)

    (chain,) = [chain for chain in audit["chains"] if chain["tasks"] == tasks.split()]
    assert [hop["evidence"] for hop in chain["hops"][1:]] == evidence.split()
    assert chain["missing_links"] == []
    first_ages = dict(reversed(commands(base)))
    own = [age for measured, age in first_ages.items() if measured > since]
    # A measurement that is overtaken counts for the audit, and never reaches the base.
    assert chain["reaction_ns"] == pytest.approx(statistics.mean(own), rel=0.1, abs=12 * MS)
