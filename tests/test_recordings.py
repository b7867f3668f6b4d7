"""`freshness audit --bag`, with no ROS in its environment, on recordings by `rosbags`."""

import fcntl
import json
import os
import pty
import random
import shutil
import sqlite3
import struct
import subprocess
import termios
import time
from contextlib import closing

import pytest

from freshness_testing import made_up_jobs
from freshness_testing.bags import FORMATS, data_file, headerless, stamped, typestore, write_bag
from freshness_testing.clock import MS
from freshness_testing.made_up_jobs import job_records
from support import ROOT

COMMAND = shutil.which("freshness")
START = 1_700_000_000 * 10**9
SCAN_PERIOD = 99_760_000
SYSTEM = """{version: 1, cores: 1,
    tasks: {scanner: {wcet: 1ms, period: 100ms},
            planner: {wcet: 5ms, bcet: 4ms, period: 100ms},
            base: {wcet: 2ms, trigger: data, output: /wheels}},
    edges: [{from: scanner, to: planner, topic: /scan, max_age: 50ms},
            {from: planner, to: base, topic: /path, max_age: 10ms}]}"""


def run(*arguments):
    words = [COMMAND, "audit", "--bag", *map(str, arguments)]
    return subprocess.run(words, capture_output=True, text=True, env={}, timeout=300)


def findings(*arguments):
    ended = run(*arguments, "--format", "json")
    assert ended.returncode in (0, 1), ended.stderr
    return json.loads(ended.stdout)


def by_name(entries):
    return {entry["name"]: entry for entry in entries}


def count(audit):
    return sum(topic["count"] for topic in audit["topics"])


def scans(size=0, frames=400):
    """One frame is lost, and later three. Each other frame is a millisecond late."""
    for frame in sorted(set(range(frames)) - {100, 200, 201, 202}):
        instant = START + frame * SCAN_PERIOD + frame % 2 * MS
        yield stamped(instant, "/scan", instant - 7 * MS, random.Random(frame).randbytes(size))


def chain(planned=range(100), passes_stamps=False):
    """As `made_up_jobs` has it: the planner publishes 64 ms after a scan, and the base 3 later."""
    for cycle in range(100):
        scan = START + cycle * 100 * MS
        yield stamped(scan, "/scan", scan - MS)
        if cycle in planned:
            stamp = scan - 101 * MS if passes_stamps else scan + 60 * MS
            yield stamped(scan + 64 * MS, "/path", stamp)
            yield headerless(scan + 67 * MS, "/wheels")


def edges(tmp_path, messages, style="mcap", system=SYSTEM):
    (tmp_path / "system.yaml").write_text(system)
    bag = write_bag(tmp_path / "bag", messages, style)
    return findings(bag, "--system", tmp_path / "system.yaml")["edges"]


@pytest.mark.parametrize("style", FORMATS)
def test_each_format_gives_a_topics_rate_drift_jitter_gaps_and_stamp_age(tmp_path, style):
    ticks = [headerless(START + tick * 20 * MS, "/ticks") for tick in range(1000)]
    bag = write_bag(tmp_path / "bag", sorted([*scans(), *ticks]), style)
    bag = bag.rename(tmp_path / "my bag?#%20")
    audit = findings(bag)
    scan, tick = (by_name(audit["topics"])[name] for name in ("/scan", "/ticks"))
    assert (scan["count"], scan["gaps"], scan["nominal_period_ns"]) == (396, 2, 100 * MS)
    assert scan["drift_ppm"] == pytest.approx(-2400, abs=2)
    assert scan["jitter_ns"] == pytest.approx(MS, rel=0.01)
    assert scan["longest_interval_ns"] == 4 * SCAN_PERIOD
    assert scan["stamp_age"]["median_ns"] == 7 * MS
    assert (tick["period_ns"], tick["gaps"], tick["stamp_age"]) == (20 * MS, 0, None)
    assert audit["warnings"] == []
    for path in (data_file(bag), bag / "metadata.yaml"):
        assert findings(path)["topics"] == audit["topics"]
    assert "10.024   2400 ppm above 10 Hz" in run(bag).stdout


def set_times_of_publishing(bag, published):
    """`rosbags` repeats each message's time of recording there."""
    content = data_file(bag).read_bytes()
    for recorded, instant in published.items():
        old, new = (struct.pack("<QQ", recorded, time) + b"\0\1" for time in (recorded, instant))
        content = content.replace(old, new)
    data_file(bag).write_bytes(content)


def test_the_time_of_publishing_is_used_and_a_latched_message_makes_no_gap(tmp_path):
    bag = write_bag(tmp_path / "bag", messages := list(scans()))
    published = {message.time: message.time - 2 * MS for message in messages}
    set_times_of_publishing(bag, published | {START: START - 600_000 * MS})
    (scan,) = findings(bag)["topics"]
    assert (scan["instant"], scan["stamp_age"]["median_ns"]) == ("published", 5 * MS)
    assert (scan["count"], scan["gaps"]) == (396, 2)


def test_a_stamp_is_found_without_its_types_definition(tmp_path):
    bag = write_bag(tmp_path / "bag", [*scans(), headerless(START, "/ticks")], "sqlite")
    with closing(sqlite3.connect(data_file(bag))) as database:
        database.execute("DROP TABLE message_definitions")
    scan, ticks = findings(bag)["topics"]
    assert (scan["stamp_age"]["median_ns"], ticks["stamp_age"]) == (7 * MS, None)


@pytest.mark.parametrize(
    ("stamp", "fault"), [(0, "zero"), (-MS, "negative"), (MS, "another clock")]
)
def test_a_stamp_that_is_no_time_of_this_clock_gives_no_age(tmp_path, stamp, fault):
    (scan,) = findings(write_bag(tmp_path / "bag", [stamped(START, "/scan", stamp)]))["topics"]
    assert scan["stamp_age"] is None and fault in scan["stamp_fault"]


@pytest.mark.parametrize(("style", "ending"), [("mcap, zstd", "mcap"), ("sqlite", "db3")])
def test_a_split_recording_reads_as_the_whole_with_or_without_metadata(tmp_path, style, ending):
    messages, split = list(scans()), tmp_path / "split"
    whole = findings(write_bag(tmp_path / "whole", messages, style))
    split.mkdir()
    names = [f"split_{part}.{ending}" for part in range(12)]
    for part, name in enumerate(names):
        written = write_bag(tmp_path / str(part), messages[part * 33 : part * 33 + 33], style)
        data_file(written).rename(split / name)
    (split / f"._{names[0]}").write_text("left by macOS")

    for metadata in (None, "", "rosbag2_bagfile_information: {relative_file_p"):
        if metadata is not None:
            (split / "metadata.yaml").write_text(metadata)
        audit = findings(split)
        assert audit["topics"] == whole["topics"] and "metadata.yaml" in audit["warnings"][0]

    listed = {"rosbag2_bagfile_information": {"relative_file_paths": names}}
    (split / "metadata.yaml").write_text(json.dumps(listed))
    assert (findings(split)["topics"], run(split).stderr) == (whole["topics"], "")
    (split / names[5]).unlink()
    assert count(findings(split)) == 396 - 33 and f"{names[5]} is missing" in run(split).stderr


@pytest.mark.parametrize("style", FORMATS)
def test_a_recording_that_was_cut_off_is_read_as_far_as_it_goes(tmp_path, style):
    bag = write_bag(tmp_path / "bag", scans(size=20_000), style)
    (tmp_path / "system.yaml").write_text(SYSTEM)
    path, counts = data_file(bag), []
    for length in (path.stat().st_size * 3 // 4, path.stat().st_size // 4, 300, 5, 0):
        os.truncate(path, length)
        audit = findings(bag, "--system", tmp_path / "system.yaml")
        assert "was cut off" in audit["warnings"][0] and "warning: " in run(bag).stderr
        counts.append(count(audit))
    # An MCAP chunk holds 50 of these messages.
    assert 245 <= counts[0] <= 300 and 45 <= counts[1] <= 100 and counts[2:] == [0, 0, 0]


@pytest.mark.parametrize("style", ["mcap, zstd", "sqlite"])
def test_a_recording_that_ends_in_zeros_after_a_loss_of_power_is_read_until_then(tmp_path, style):
    bag = write_bag(tmp_path / "bag", scans(size=20_000), style)
    content = data_file(bag).read_bytes()
    data_file(bag).write_bytes(content[: len(content) * 3 // 4].ljust(len(content), b"\0"))
    (bag / "metadata.yaml").unlink()
    audit = findings(bag)
    assert 245 <= count(audit) <= 320 and "was cut off" in audit["warnings"][1]


def test_what_a_killed_recorder_left_in_its_write_ahead_log_is_read(tmp_path):
    bag = write_bag(tmp_path / "bag", scans(), "sqlite")
    with closing(sqlite3.connect(data_file(bag), isolation_level=None)) as database:
        database.execute("PRAGMA journal_mode = WAL")
        database.execute(
            "INSERT INTO messages SELECT id + 1000, topic_id, timestamp, data FROM messages"
        )
        killed = shutil.copytree(bag, tmp_path / "killed")
    assert count(findings(killed)) == 2 * 396


def test_what_is_no_recording_gets_an_error_that_names_the_cause(tmp_path):
    (tmp_path / "empty").mkdir()
    (tmp_path / "notes.mcap").write_text("these are my notes")
    (tmp_path / "old.bag").write_text("#ROSBAG V2.0\n")
    with closing(sqlite3.connect(tmp_path / "other.db3")) as database:
        database.execute("CREATE TABLE people (name)")
    damaged = data_file(write_bag(tmp_path / "damaged", scans(), "mcap, zstd"))
    damaged.write_bytes(damaged.read_bytes().replace(b"\x28\xb5\x2f\xfd", b"oops"))
    for name, cause in [
        ("absent", "No such file"),
        ("empty", "no .mcap or .db3 file"),
        ("notes.mcap", "neither MCAP nor SQLite"),
        ("old.bag", "ROS 1 bag"),
        ("other.db3", "a SQLite database, but no rosbag2 recording"),
        ("damaged", "is damaged"),
    ]:
        ended = run(tmp_path / name)
        assert (ended.returncode, ended.stdout) == (2, "")
        assert name in ended.stderr and cause in ended.stderr


@pytest.mark.parametrize("style", ["mcap", "mcap, lz4", "sqlite"])
def test_no_damage_makes_it_crash(tmp_path, style):
    bag = write_bag(tmp_path / "bag", sorted([*chain(), *job_records(START, 30)]), style)
    (tmp_path / "system.yaml").write_text(SYSTEM)
    whole, chance = data_file(bag).read_bytes(), random.Random(style)
    for trial in range(40):
        content = bytearray(whole)
        for _ in range(chance.choice([1, 10])):
            content[chance.randrange(len(content))] = chance.choice([0, 0x7F, 0x80, 0xFF])
        data_file(bag).write_bytes(content)
        ended = run(bag, *["--system", tmp_path / "system.yaml"] * (trial % 2))
        assert ended.returncode in (0, 1, 2) and "panicked" not in ended.stderr, ended.stderr


@pytest.mark.parametrize("style", ["mcap", "sqlite"])
def test_each_edge_has_its_age_and_says_which_instants_it_used(tmp_path, style):
    topic_by_topic = sorted(chain(), key=lambda message: message.topic)
    scan, path = edges(tmp_path, topic_by_topic, style)
    assert (scan["state"], scan["violations"], scan["ages"]["median_ns"]) == ("stale", 100, 64 * MS)
    assert (path["state"], path["ages"]["maximum_ns"]) == ("fresh", 3 * MS)
    assert path["method"].startswith(
        "from the recording of /path to the recording of /wheels, assum"
    )
    ended = run(tmp_path / "bag", "--system", tmp_path / "system.yaml")
    assert ended.returncode == 1 and "Fresh: 1 of 2 edges; stale: 1." in ended.stdout


def test_a_stamp_that_is_passed_on_shows_that_an_older_sample_was_read(tmp_path):
    scan, _ = edges(tmp_path, chain(passes_stamps=True))
    assert scan["ages"]["maximum_ns"] == 164 * MS and scan["method"].endswith("has its stamp")


@pytest.mark.parametrize(
    ("messages", "system", "state", "detail"),
    [
        (chain(planned=range(50)), SYSTEM, "silent", "no sample was acted on"),
        (chain(planned=[]), SYSTEM, "unobserved", "no message on /path"),
        (chain(), SYSTEM.replace(", output: /wheels", ""), "unobserved", "base has no `output`"),
        (
            chain(),
            SYSTEM.replace("1ms,", "1ms, output: /path,"),
            "unobserved",
            "several publishers",
        ),
    ],
)
def test_an_edge_that_is_not_measured_all_along_is_not_fresh(
    tmp_path, messages, system, state, detail
):
    _, path = edges(tmp_path, messages, system=system)
    assert path["state"] == state and detail in path["detail"]


def test_a_publishers_clock_that_is_ahead_hides_no_age(tmp_path):
    (tmp_path / "system.yaml").write_text(SYSTEM)
    bag = write_bag(tmp_path / "bag", messages := list(chain()))
    set_times_of_publishing(bag, {scan.time: scan.time + 40 * MS for scan in messages[::3]})
    assert findings(bag, "--system", tmp_path / "system.yaml")["edges"][0]["state"] == "clock_skew"


def test_a_stamp_is_matched_however_many_samples_have_come_since(tmp_path):
    inputs = [stamped(START + tick * MS, "/scan", START + tick * MS) for tick in range(2000)]
    outputs = [stamped(scan.time + 500 * MS, "/path", scan.time) for scan in inputs[:1500:100]]
    assert edges(tmp_path, sorted(inputs + outputs))[0]["ages"]["median_ns"] == 500 * MS


def test_an_edge_whose_job_records_stop_early_is_not_fresh(tmp_path):
    assert edges(tmp_path, sorted([*chain(), *job_records(START, 30)]))[1]["state"] == "silent"


def as_first_released(name, last_field):
    """A message without the fields that have been added since."""
    text = (ROOT / "ros_pkgs/freshness_msgs/msg" / f"{name}.msg").read_text()
    return text[: text.index(f" {last_field}\n")] + f" {last_field}\n"


FIRST_RELEASE = {
    "Sample": "received_ns",
    "Callback": "outputs",
    "JobRecord": "inputs",
    "JobRecords": "jobs",
}
SECOND_RELEASE = {
    "Sample": "received_is_upper_bound",
    "JobRecord": "published_nothing",
    "JobRecords": "outputs_elsewhere",
}


@pytest.mark.parametrize(
    "last_fields", [{}, FIRST_RELEASE, SECOND_RELEASE], ids=["present", "first", "second"]
)
@pytest.mark.parametrize("style", ["mcap, zstd", "sqlite, each message"])
def test_with_job_records_it_is_the_whole_audit(tmp_path, style, last_fields):
    types = typestore({name: as_first_released(name, last) for name, last in last_fields.items()})
    bag = write_bag(tmp_path / "bag", job_records(START, 100, types), style, types)
    (tmp_path / "system.yaml").write_text(SYSTEM)
    audit = findings(bag, "--system", tmp_path / "system.yaml")
    (found,) = audit["chains"]
    assert found["tasks"] == ["scanner", "planner", "base"]
    parts = [found[f"{part}_ns"] for part in ("compute", "transport", "waiting")]
    assert parts == [made_up_jobs.COMPUTE, made_up_jobs.TRANSPORT, made_up_jobs.WAITING]
    assert found["reaction_ns"] == sum(parts)
    assert found["forecast_ns"] == pytest.approx(sum(parts[:2]), rel=0.01)
    assert [edge["ages"]["maximum_ns"] for edge in audit["edges"]] == [64 * MS, 3 * MS]
    assert all("producer's finish to the consumer's" in edge["method"] for edge in audit["edges"])


def test_job_records_that_cannot_be_decoded_get_a_warning(tmp_path):
    longer = [message._replace(data=message.data + bytes(40)) for message in job_records(START, 5)]
    audit = findings(write_bag(tmp_path / "bag", longer))
    assert audit["chains"] == [] and audit["warnings"][0].startswith("15 messages")


def test_a_terminal_shows_progress(tmp_path):
    """The command is kept waiting for its metadata, so that the reading is not over too soon."""
    bag = write_bag(tmp_path / "bag", scans())
    metadata = (bag / "metadata.yaml").read_text()
    (bag / "metadata.yaml").unlink()
    os.mkfifo(bag / "metadata.yaml")
    screen, terminal = pty.openpty()
    fcntl.ioctl(terminal, termios.TIOCSWINSZ, struct.pack("HHHH", 24, 80, 0, 0))
    words = [COMMAND, "audit", "--bag", bag]
    with subprocess.Popen(words, stdout=terminal, stderr=terminal, env={"TERM": "xterm"}):
        with (bag / "metadata.yaml").open("w") as pipe:
            time.sleep(0.4)
            pipe.write(metadata)
        shown = b""
        while b"Saw 396 messages" not in shown:
            shown += os.read(screen, 4096)
    assert b"Reading the recording" in shown
