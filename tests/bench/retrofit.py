"""Plain rclpy and C nodes, with and without the preload library. They time themselves."""

from collections import defaultdict
from itertools import pairwise

from harness import MS, Robot, schedule_message
from harness.figures import percentile, table
from harness.native import build_sensor

from .live import AEB, AGE_HEADINGS, Stages, age_cells, self_timed_ages, stale_share, window

STARTS, SECONDS, PERIOD = 12, 2, 20 * MS
CHAIN = {
    "imu": {"execution_time": "2ms", "output": "/imu/data"},
    "vision": {"execution_time": "10ms", "output": "/obstacle"},
    "brake": {"execution_time": "1ms", "inputs": "/imu/data /obstacle"},
}


def run(kind, system, graph, seconds, settle=1):
    with Robot() as robot:
        stages = Stages(robot)
        if kind == "preloaded":
            robot.coordinator(robot.file(system))
            robot.monitor()
        for name, parameters in graph.items():
            stages.start(kind, name, **parameters)
        stages.wait_until_running(settle)
        during = window(seconds)
        return stages.stop(), during


def rclpy_nodes():
    ages, lost = defaultdict(list), defaultdict(int)
    for _ in range(STARTS):
        for kind in ("plain", "preloaded"):
            logs, during = run(kind, AEB.read_text(), CHAIN, SECONDS)
            ages[kind] += self_timed_ages(logs, ["imu", "brake"], during).values()
            for jobs in logs.values():
                starts = [job.start for job in jobs if job.start in during]
                lost[kind] += round((starts[-1] - starts[0]) / PERIOD) + 1 - len(starts)
    plain = stale_share(ages["plain"], 5 * MS)
    rows = [
        [kind, *age_cells(it, 5 * MS), f"{stale_share(it, 5 * MS) / plain:.3f}", lost[kind]]
        for kind, it in ages.items()
    ]
    return table(["IMU age", *AGE_HEADINGS, "stale / plain", "jobs lost"], rows)


def pipeline_graph():
    """Three sensors at 10 Hz, each with a chain of six subscriptions and a branch off it."""
    graph, paths = {}, []
    for sensor in "abc":
        path = [f"{sensor}{index}" for index in range(7)]
        graph[path[0]] = {"period": "100ms", "execution_time": "1ms"}
        for producer, consumer in [*pairwise(path), (path[2], f"{sensor}_log")]:
            graph[consumer] = {"inputs": f"/{producer}", "on_data": True, "execution_time": "1ms"}
        paths.append(path)
    return graph, paths


def pipeline():
    graph, paths = pipeline_graph()
    with Robot() as robot:
        stages = Stages(robot)
        for name, parameters in graph.items():
            stages.start("preloaded", name, **parameters)
        stages.wait_until_running(3)
        robot.command("learn", "--seconds", 8, "--output", robot.folder / "learnt.yaml")
        system = (robot.folder / "learnt.yaml").read_text()
        early = robot.command("synth", robot.folder / "learnt.yaml").output().count("on arrival")
    latencies = defaultdict(list)
    for _ in range(3):
        for kind in ("plain", "preloaded"):
            logs, during = run(kind, system, graph, 8, settle=3)
            during = range(during.start, during.stop - 500 * MS)
            latencies[kind] += [
                it for path in paths for it in self_timed_ages(logs, path, during).values()
            ]
    plain = percentile(latencies["plain"], 50)
    rows = [
        [kind, percentile(it, 50) / MS, percentile(it, 99) / MS, percentile(it, 50) / plain]
        for kind, it in latencies.items()
    ]
    headings = ["sensor to actuator", "median (ms)", "p99 (ms)", "median / plain"]
    released = f"{early} of {len(graph) - 3} subscriptions were released on arrival"
    return f"{table(headings, rows)}\n\n{len(graph)} nodes; {released}."


def hooks():
    """The thread's CPU time for a job and its wait, in a C node that does nothing else."""
    costs = defaultdict(list)
    with Robot() as robot:
        sensor = build_sensor(robot.folder)
        robot.run("freshness_preload", "freshness_agent")
        schedules = robot.schedule_publisher()
        for period in (MS // 10, 5 * MS):
            schedules.publish(schedule_message({"sensor": (period, 0, period)}, identity=period))
            for _ in range(5):
                for kind, prefix in [("plain", []), ("gated", ["freshness", "run", "--"])]:
                    process = robot.start(*prefix, sensor, period, 3_000 * MS // period)
                    process.wait()
                    costs[period, kind].append(int(process.output().split()[-2]) / 1000)
    rows = []
    for period in (MS // 10, 5 * MS):
        plain, gated = (percentile(costs[period, kind], 50) for kind in ("plain", "gated"))
        rows.append([f"{period / MS:g} ms", plain, gated, gated - plain])
    return table(["timer period", "plain (µs)", "gated (µs)", "added (µs)"], rows)
