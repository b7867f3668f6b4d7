"""`freshness audit` on plain nodes that time themselves."""

import json
import statistics
import time

import pytest
from freshness_msgs.msg import JobRecords
from rclpy.serialization import serialize_message

from freshness_testing import rover
from freshness_testing.bags import JOB_RECORDS, Message, write_bag
from freshness_testing.clock import MS
from freshness_testing.programs import PRELOADED, freshness
from freshness_testing.trial import Trial
from support.native import commands, start_python_robot


def agrees(chain, latencies):
    """The audit needs a few jobs at each end of its time before it can trace a sample."""
    stretches = [latencies[start : len(latencies) - end] for start in range(6) for end in range(6)]
    means = [statistics.mean(stretch) for stretch in stretches if stretch]
    return any(chain["reaction_ns"] == pytest.approx(mean, rel=0.05) for mean in means)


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


def test_it_agrees_with_the_rover_and_names_what_is_amiss_both_live_and_recorded(tmp_path):
    recorded = []
    with Trial() as trial:
        trial.start_nodes(rover.programs("loops", seed=1), is_preloaded=True)
        trial.stage("preloaded", "slow", period="50ms", overrun_time="110ms", overrun_every=20)
        trial.stage("plain", "stranger", period="1000ms", execution_time="0ms")
        trial.wait_for_publisher("/slow")
        trial.wait_for_publisher("/stranger")
        rover.settle(trial)

        def record(data):
            recorded.append(Message(time.time_ns(), "/freshness/jobs", JOB_RECORDS, data))

        trial.node.create_subscription(JobRecords, "/freshness/jobs", record, 1000, raw=True)
        live = trial.figures("audit", "--seconds", 5)
        assert trial.node.count_publishers("/freshness/schedule") == 0
        reports = trial.reports()
    bag = write_bag(tmp_path / "bag", recorded)
    from_bag = json.loads(freshness("audit", "--bag", bag, "--format", "json").stdout)

    for audit in (live, from_bag):
        (chain,) = audit["chains"]
        assert chain["tasks"] == ["scanner", "costmap", "controller", "smoother", "base"]
        assert agrees(chain, rover.reactions(reports, range(audit["from_ns"], audit["to_ns"])))
        parts = [chain[f"{part}_ns"] for part in ("compute", "transport", "waiting")]
        assert sum(parts) == chain["reaction_ns"] and chain["compute_ns"] > 5_000_000
        assert audit["verdict"].startswith("scan to wheels takes ") and not audit["gated"]
        assert "scanner" in [sensor["name"] for sensor in audit["sensors"]]
        assert "slow" in [missed["task"] for missed in audit["missed_rates"]]
    assert "/stranger" in live["unseen"][0]
