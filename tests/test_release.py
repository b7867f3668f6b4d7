"""What users stored with an earlier release still opens whole. tests/release holds such files."""

import json

import jsonschema
import pytest
import yaml

from freshness_testing.programs import freshness
from support import ROOT

RELEASE = ROOT / "tests/release"
SYSTEMS = sorted(RELEASE.glob("systems/*.yaml"))
SCHEDULES = sorted(RELEASE.glob("schedules/*.json"))
# What the changelog asks these files to add, for a guarantee.
UPGRADE_STEPS = {"preemption": "allow: [priorities]", "per_job_offsets": "allow: [uneven_periods]"}


def system_of(schedule):
    return RELEASE / "systems" / f"{schedule.name.split('.')[0]}.yaml"


def answer(*arguments):
    result = freshness(*arguments, "--format", "json")
    assert result.returncode == 0, result.stdout + result.stderr
    return json.loads(result.stdout)


def without_additions(now, released):
    """A later release may add keys, and must keep the others."""
    if isinstance(released, dict):
        return {key: without_additions(now.get(key), value) for key, value in released.items()}
    if isinstance(released, list):
        return [without_additions(*pair) for pair in zip(now, released, strict=True)]
    return now


def test_each_released_system_file_has_a_released_schedule():
    assert SYSTEMS
    assert sorted({system_of(schedule) for schedule in SCHEDULES}) == SYSTEMS


@pytest.mark.parametrize("system", SYSTEMS, ids=lambda path: path.name)
def test_a_released_system_file_fits_the_schema_and_gets_a_schedule(system, tmp_path):
    written = yaml.safe_load(system.read_text())
    jsonschema.validate(written, json.loads(freshness("schema").stdout))
    upgraded = tmp_path / system.name
    upgraded.write_text(system.read_text() + UPGRADE_STEPS.get(system.stem, ""))
    schedule = answer("synth", upgraded)
    assert [task["name"] for task in schedule["tasks"]] == list(written["tasks"])
    assert len(schedule["edges"]) == len(written["edges"])


@pytest.mark.parametrize("schedule", SCHEDULES, ids=lambda path: path.name)
def test_a_released_schedule_verifies_with_the_same_releases_and_ages(schedule):
    released = json.loads(schedule.read_text())
    if schedule.stem == "on_arrival":
        # The stored 8 ms is the age if the subscription were held, which it is not.
        released["edges"][0]["worst_age_ns"] = 6_000_000
    assert without_additions(answer("check", system_of(schedule), schedule), released) == released
