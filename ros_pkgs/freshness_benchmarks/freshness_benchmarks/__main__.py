"""Runs the benchmarks that are named, or all of them, and prints a table for each."""

import sys

from freshness_testing.figures import StolenTime

from . import (
    aeb,
    audit,
    braking,
    launch_reader,
    monitor,
    preemption,
    real_robots,
    recordings,
    release,
    retrofit,
    rqt,
    stacks,
    synthesis,
    tuning,
)

BENCHMARKS = {
    "rover": real_robots.rover,
    "car": real_robots.car,
    "tail": real_robots.long_tail,
    "recovery": tuning.recovery,
    "hour": tuning.steadiness,
    "audit": audit.accuracy,
    "compare": audit.comparison,
    "bags": recordings.speed,
    "launch": launch_reader.cost,
    "aeb": aeb.rust_nodes,
    "retrofit": retrofit.rclpy_nodes,
    "pipeline": retrofit.pipeline,
    "hooks": retrofit.hooks,
    "release": release.release,
    "preemption": preemption.preemption,
    "accuracy": monitor.accuracy,
    "load": monitor.load,
    "rqt": rqt.responsiveness,
    "stacks": stacks.stacks,
    "guarantees": stacks.guarantees,
    "replan": stacks.replan,
    "solver": synthesis.solver,
    "optimum": synthesis.optimum,
    "scale": synthesis.scale,
    "growth": stacks.growth,
    "methods": synthesis.methods,
    "gazebo": braking.comparison,
}


def main(names: list[str]) -> None:
    if unknown := [name for name in names if name not in BENCHMARKS]:
        known = ", ".join(BENCHMARKS)
        print(f"no such benchmark: {unknown[0]} (there are {known})", file=sys.stderr)
        sys.exit(2)
    for name in names:
        print(f"\n## {name}\n", flush=True)
        stolen = StolenTime()
        figures = BENCHMARKS[name]()
        print(f"{figures}\n\n{stolen}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or list(BENCHMARKS))
