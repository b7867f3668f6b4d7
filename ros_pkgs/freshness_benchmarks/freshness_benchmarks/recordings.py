"""`freshness audit --bag` beside a bare read of the same file, by the same crate."""

import heapq
import random
import shutil
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from freshness_testing.bags import Message, data_file, stamped, write_bag
from freshness_testing.clock import MS
from freshness_testing.figures import table
from freshness_testing.made_up_jobs import job_records

from .cost import run
from .paths import cargo_example

START, SECOND, RUNS = 1_700_000_000 * 10**9, 1000 * MS, 7
STYLES = ["mcap", "mcap, zstd", "mcap, lz4", "sqlite"]


def topic(name: str, period: int, size: int, seconds: int) -> Iterator[Message]:
    """Half of each payload is noise, so it shrinks by about half, as point clouds do."""
    chance = random.Random(name)
    for instant in range(START, START + seconds * SECOND, period):
        payload = bytearray(size)
        payload[: size // 2] = chance.randbytes(size // 2)
        yield stamped(instant + chance.randrange(period // 50), name, instant - MS, bytes(payload))


def sensors(seconds: int) -> Iterator[Message]:
    lidar, camera = (
        topic("/points", 100 * MS, 500_000, seconds),
        topic("/image", 33 * MS, 100_000, seconds),
    )
    small = [topic(f"/small_{number}", 10 * MS, 300, seconds) for number in range(4)]
    return heapq.merge(lidar, camera, *small)


def sensors_and_jobs(seconds: int) -> Iterator[Message]:
    return heapq.merge(sensors(seconds), job_records(START, seconds * 10))


def small_messages(seconds: int) -> Iterator[Message]:
    return heapq.merge(*(topic(f"/small_{number}", MS, 300, seconds) for number in range(5)))


def only_jobs(seconds: int) -> Iterator[Message]:
    return job_records(START, seconds * 10)


# With the seconds that the longer of two recordings lasts.
CONTENTS: dict[str, tuple[Callable[[int], Iterator[Message]], int]] = {
    "sensors": (sensors, 120),
    "sensors and jobs": (sensors_and_jobs, 120),
    "small messages": (small_messages, 200),
    "only jobs": (only_jobs, 16_000),
}


def measure(folder: Path, messages: list[Message], style: str) -> list[object]:
    quarter = write_bag(folder / "quarter", messages[: len(messages) // 4], style)
    whole = write_bag(folder / "whole", messages, style)
    bare, audits = [], []
    for _ in range(RUNS):
        bare.append(run(cargo_example("bare_read"), data_file(whole))[0])
        audits.append(run("freshness", "audit", "--bag", whole))
    (seconds, memory), size = min(audits), round(data_file(whole).stat().st_size / 1e6)
    memories = f"{run('freshness', 'audit', '--bag', quarter)[1]:.0f}, {memory:.0f}"
    for bag in (quarter, whole):
        shutil.rmtree(bag)
    return [size, min(bare), seconds / min(bare), memories]


def speed() -> str:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for name, (content, seconds) in CONTENTS.items():
            messages = list(content(seconds))
            rows += [[name, style, *measure(Path(folder), messages, style)] for style in STYLES]
    headings = ["MB", "bare read (s)", "audit / bare", "memory: a quarter, all (MB)"]
    return table(["content", "format", *headings], rows)
