"""`freshness audit` on the recordings of real Nav2 in fixtures/nav2."""

import json

import pytest

from freshness_testing.clock import MS
from freshness_testing.programs import freshness
from support import ROOT

STOP = ["collision_monitor", "base.on_cmd_vel"]
THROUGH_THE_COSTMAP = ["scanner", "local_costmap", "controller_server", "velocity_smoother", *STOP]


def run(name, *options):
    recording = ROOT / f"tests/fixtures/nav2/{name}.mcap.zstd"
    return freshness("audit", "--bag", recording, "--cores", "2", *options).stdout


def chains(name, *options):
    return json.loads(run(name, "--format", "json", *options))["chains"]


@pytest.mark.parametrize("name", ["separate", "composed"])
def test_the_first_chain_passes_the_costmap_and_the_second_is_the_safety_path(name):
    first, second, *others = chains(name)
    assert (first["tasks"], first["missing_links"]) == (THROUGH_THE_COSTMAP, [])
    evidence = [hop["evidence"] for hop in first["hops"][1:]]
    assert evidence == ["lock", "lock", "assumed", "delivery", "delivery"]
    assert second["tasks"] == ["scanner", *STOP]
    assert len({chain["name"] for chain in [first, second, *others]}) == 2 + len(others)
    assert all(chain["tasks"][-2:] == STOP for chain in others)

    # The MessageFilter holds each scan for 50 ms, and the costmap takes every second one.
    assert first["hops"][1]["waiting_ns"] > 100 * MS
    # The collision monitor sleeps 10 ms or more for a transform, and works for less than one.
    assert first["hops"][4]["waiting_ns"] > 10 * MS > 10 * first["hops"][4]["compute_ns"]
    # The two waits above, and two sleeps of the collision monitor, are what no schedule removes.
    assert 120 * MS < first["forecast_ns"] < 130 * MS < first["reaction_ns"]


def test_the_text_fits_a_screen_and_has_no_housekeeping():
    text = run("separate")
    assert len(text.splitlines()) <= 50
    assert "bond" not in text and "lifecycle" not in text
    assert "It is assumed that velocity_smoother reads the newest /cmd_vel_nav." in text


def test_the_user_chooses_the_ends_and_what_is_housekeeping():
    options = ["--from", "/scan", "--to", "/cmd_vel_nav", "--ignore", "amcl"]
    assert [chain["tasks"] for chain in chains("separate", *options)] == [THROUGH_THE_COSTMAP[:4]]


def test_a_recording_that_shows_nothing_inside_a_process_gives_no_figure_as_certain():
    text = run("second_layout")
    assert "scan to base takes at least " in text
    assert "A link may be missing: local_costmap reads /scan" in text
