import sys

from harness.figures import StolenTime

from . import aeb, braking, monitor, plugin, retrofit, synthesis, timing

BENCHMARKS = {
    "aeb": aeb.rust_nodes,
    "retrofit": retrofit.rclpy_nodes,
    "pipeline": retrofit.pipeline,
    "hooks": retrofit.hooks,
    "release": timing.release,
    "preemption": timing.preemption,
    "accuracy": monitor.accuracy,
    "load": monitor.load,
    "rqt": plugin.responsiveness,
    "solver": synthesis.solver,
    "optimum": synthesis.optimum,
    "scale": synthesis.scale,
    "methods": synthesis.methods,
    "gazebo": braking.comparison,
}

names = sys.argv[1:] or list(BENCHMARKS)
if unknown := [name for name in names if name not in BENCHMARKS]:
    print(f"no such benchmark: {unknown[0]} (there are {', '.join(BENCHMARKS)})", file=sys.stderr)
    sys.exit(2)
for name in names:
    print(f"\n## {name}\n", flush=True)
    stolen = StolenTime()
    print(f"{BENCHMARKS[name]()}\n\n{stolen}", flush=True)
