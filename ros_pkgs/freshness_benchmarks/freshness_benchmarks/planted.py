"""Generated systems, each with a schedule hidden in it."""

import random
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

from .paths import cargo_example


def planted(seed: int, tasks: int, cores: int, load: float, candidates: int = 3) -> bytes:
    """A system file."""
    recipe = [seed, tasks, cores, load, seed % 4, candidates]
    return subprocess.run(
        [cargo_example("planted"), *map(str, recipe)], capture_output=True, check=True
    ).stdout


def systems(count: int, most_tasks: int = 100) -> Iterator[Path]:
    """From 10 tasks up, on 1 to 8 cores at 40 to 80% load, in four families of periods."""
    chance = random.Random(0)
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(count):
            tasks = 10 + (most_tasks - 10) * seed // (count - 1)
            cores = chance.randint(1, min(8, tasks // 4))
            path = Path(folder, f"{seed}.yaml")
            path.write_bytes(planted(seed, tasks, cores, chance.uniform(0.4, 0.8)))
            yield path
