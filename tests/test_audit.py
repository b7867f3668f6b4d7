"""`freshness audit` on plain nodes that time themselves."""

import json
import statistics
import time

import pytest
from freshness_msgs.msg import JobRecords

from freshness_testing import rover
from freshness_testing.bags import JOB_RECORDS, Message, write_bag
from freshness_testing.programs import freshness
from freshness_testing.robot import figures_of
from freshness_testing.trial import Trial
from support import wait_for_jobs

pytestmark = pytest.mark.quiet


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
        command = trial.start("freshness", "audit", "--seconds", 600, "--format", "json")
        trial.wait(lambda: "freshness_listen" in str(trial.subscribers("/freshness/jobs")))
        wait_for_jobs(trial, "scanner", 50)
        # So the scans that an audit counts are the very last, whenever it began.
        trial.reporters["scanner"].stop()
        wait_for_jobs(trial, "costmap", 8)
        command.stop()
        live = figures_of(command)
        assert trial.node.count_publishers("/freshness/schedule") == 0
        reports = trial.reports()
    bag = write_bag(tmp_path / "bag", recorded)
    from_bag = json.loads(freshness("audit", "--bag", bag, "--format", "json").stdout)

    for audit in (live, from_bag):
        (chain,) = audit["chains"]
        assert chain["tasks"] == ["scanner", "costmap", "controller", "smoother", "base"]
        count = chain["spread"]["reactions"]
        own = rover.reactions(reports, range(audit["to_ns"]))[-count:]
        assert count > 30 and chain["reaction_ns"] == pytest.approx(statistics.mean(own), rel=0.05)
        parts = [chain[f"{part}_ns"] for part in ("compute", "transport", "waiting")]
        assert sum(parts) == chain["reaction_ns"] and chain["compute_ns"] > 5_000_000
        assert audit["verdict"].startswith("scan to wheels takes ") and not audit["gated"]
        assert "scanner" in [sensor["name"] for sensor in audit["sensors"]]
        assert "slow" in [missed["task"] for missed in audit["missed_rates"]]
    assert "/stranger" in live["unseen"][0]
