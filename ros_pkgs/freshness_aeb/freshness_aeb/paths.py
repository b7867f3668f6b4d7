"""Where the example's files are."""

import os
from pathlib import Path

from freshness_testing.programs import installed

SCENARIOS = installed("share", "freshness_aeb", "scenarios")
# What a scenario's `system` is relative to: the checkout under `./dev`, or else the installed copy.
ROOT = Path(os.environ.get("FRESHNESS_CHECKOUT", SCENARIOS.parent))
AEB = ROOT / "config/aeb.yaml"
