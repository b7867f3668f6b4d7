"""Where the programs are that only the benchmarks build."""

import os
from pathlib import Path


def cargo_example(name: str) -> Path:
    """`./dev bench` builds these in the checkout. They are never installed."""
    return Path(os.environ.get("FRESHNESS_CHECKOUT", "."), "target/release/examples", name)
