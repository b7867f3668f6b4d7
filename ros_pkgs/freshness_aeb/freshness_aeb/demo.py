"""The emergency-braking chain as separate ROS 2 processes: free-running, and then gated."""

import sys

from freshness_testing.clock import MS
from freshness_testing.figures import AGE_HEADINGS, StolenTime, age_cells, table

from .chain import BOUNDS, measure_ages

# A free timer's phase is chance, so one start would say little.
STARTS, SECONDS = 5, 1.5


def main() -> None:
    rows, stolen = [], StolenTime()
    for timers, gating in [("free-running", False), ("gated", True)]:
        print(f"Starting imu, vision and brake {STARTS} times, {timers}", file=sys.stderr)
        starts = [measure_ages(SECONDS, gating=gating) for _ in range(STARTS)]
        for edge, bound in BOUNDS.items():
            ages = [age for start in starts for age in start[edge]]
            rows.append([timers, edge, bound // MS, *age_cells(ages, bound)])
    print(f"\n{table(['timers', 'edge', 'bound E (ms)', *AGE_HEADINGS], rows)}\n\n{stolen}")


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        sys.exit(130)
