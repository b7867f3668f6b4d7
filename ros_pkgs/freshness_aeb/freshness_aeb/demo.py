"""Two robots as separate ROS 2 processes, each without Freshness and with it.

The rover is five plain rclpy nodes, gated by the file that `learn` writes. The emergency-braking
chain is three Rust nodes.
"""

import sys

from freshness_testing import rover
from freshness_testing.clock import MS
from freshness_testing.figures import AGE_HEADINGS, StolenTime, age_cells, table

from .chain import BOUNDS, measure_ages

# A free timer's phase is chance, so one start would say little.
STARTS, SECONDS = 5, 1.5
ROVER_STARTS, ROVER_SECONDS = 3, 4


def drive_rover() -> str:
    print("Learning the rover's system file from its running nodes", file=sys.stderr)
    system = rover.learn("loops", ROVER_SECONDS)
    print(f"Starting a stock rover and a gated one {ROVER_STARTS} times", file=sys.stderr)
    starts = [rover.drive("loops", seed, system, ROVER_SECONDS) for seed in range(ROVER_STARTS)]
    return table(rover.HEADINGS, rover.figures(starts))


def run_braking_chain() -> str:
    rows = []
    for timers, gating in [("free-running", False), ("gated", True)]:
        print(f"Starting imu, vision and brake {STARTS} times, {timers}", file=sys.stderr)
        starts = [measure_ages(SECONDS, gating=gating) for _ in range(STARTS)]
        for edge, bound in BOUNDS.items():
            ages = [age for start in starts for age in start[edge]]
            rows.append([timers, edge, bound // MS, *age_cells(ages, bound)])
    return table(["timers", "edge", "bound E (ms)", *AGE_HEADINGS], rows)


def main() -> None:
    stolen = StolenTime()
    print(f"\n{drive_rover()}\n\n{run_braking_chain()}\n\n{stolen}")


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        sys.exit(130)
