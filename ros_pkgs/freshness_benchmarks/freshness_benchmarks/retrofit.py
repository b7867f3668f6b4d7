"""Plain rclpy and C nodes, with and without the preload library. They time themselves."""

from collections import defaultdict
from itertools import pairwise

from freshness_aeb.paths import AEB
from freshness_testing.clock import MS, sleep_through
from freshness_testing.figures import AGE_HEADINGS, age_cells, percentile, stale_share, table
from freshness_testing.native import build_program, build_sensor
from freshness_testing.programs import LOCKER_SOURCE, PRELOADED, SLEEPER_SOURCE
from freshness_testing.robot import Robot
from freshness_testing.schedules import schedule_message

from .stages import AEB_GRAPH, Graph, Logs, Stages, self_timed_ages

STARTS, SECONDS, PERIOD = 12, 2, 20 * MS


def run(
    kind: str, system: str, graph: Graph, seconds: float, settle: float = 1
) -> tuple[Logs, range]:
    """Gives the stages' logs, and the stretch of time in them that counts."""
    with Robot() as robot:
        stages = Stages(robot)
        if kind == "preloaded":
            robot.coordinator(robot.file(system))
            robot.monitor()
        for name, parameters in graph.items():
            stages.start(kind, name, **parameters)
        stages.wait_until_running(settle)
        during = sleep_through(seconds)
        return stages.stop(), during


def rclpy_nodes() -> str:
    ages_by_kind: dict[str, list[int]] = defaultdict(list)
    lost: dict[str, int] = defaultdict(int)
    for _ in range(STARTS):
        for kind in ("plain", "preloaded"):
            logs, during = run(kind, AEB.read_text(), AEB_GRAPH, SECONDS)
            ages_by_kind[kind] += self_timed_ages(logs, ["imu", "brake"], during).values()
            for jobs in logs.values():
                starts = [job.start for job in jobs if job.start in during]
                lost[kind] += round((starts[-1] - starts[0]) / PERIOD) + 1 - len(starts)
    plain = stale_share(ages_by_kind["plain"], 5 * MS)
    rows = [
        [kind, *age_cells(ages, 5 * MS), f"{stale_share(ages, 5 * MS) / plain:.3f}", lost[kind]]
        for kind, ages in ages_by_kind.items()
    ]
    return table(["IMU age", *AGE_HEADINGS, "stale / plain", "jobs lost"], rows)


def pipeline_graph() -> tuple[Graph, list[list[str]]]:
    """Three sensors at 10 Hz, each with a chain of six subscriptions and a branch off it."""
    graph: Graph = {}
    paths = []
    for sensor in "abc":
        path = [f"{sensor}{index}" for index in range(7)]
        graph[path[0]] = {"period": "100ms", "execution_time": "1ms"}
        for producer, consumer in [*pairwise(path), (path[2], f"{sensor}_log")]:
            graph[consumer] = {"inputs": f"/{producer}", "on_data": True, "execution_time": "1ms"}
        paths.append(path)
    return graph, paths


def pipeline() -> str:
    graph, paths = pipeline_graph()
    with Robot() as robot:
        stages = Stages(robot)
        for name, parameters in graph.items():
            stages.start("preloaded", name, **parameters)
        stages.wait_until_running(3)
        system = robot.learn(8)
        early = robot.command("synth", robot.folder / "learnt.yaml").output().count("on arrival")
    latencies: dict[str, list[int]] = defaultdict(list)
    for _ in range(3):
        for kind in ("plain", "preloaded"):
            logs, during = run(kind, system, graph, 8, settle=3)
            during = range(during.start, during.stop - 500 * MS)
            for path in paths:
                latencies[kind] += self_timed_ages(logs, path, during).values()
    plain = percentile(latencies["plain"], 50)
    rows = [
        [kind, percentile(ages, 50) / MS, percentile(ages, 99) / MS, percentile(ages, 50) / plain]
        for kind, ages in latencies.items()
    ]
    headings = ["sensor to actuator", "median (ms)", "p99 (ms)", "median / plain"]
    released = f"{early} of {len(graph) - 3} subscriptions were released on arrival"
    return f"{table(headings, rows)}\n\n{len(graph)} nodes; {released}."


def paired_costs(robot: Robot, words: list[object], starts: int) -> list[tuple[int, ...]]:
    """What a program prints last, plain and preloaded by turns. So a pair meets the same noise."""

    def run_once(prefix: tuple[str, ...]) -> int:
        process = robot.start(*prefix, *words)
        process.wait()
        return int(process.output().splitlines()[-1].split()[0])

    return [tuple(map(run_once, [(), PRELOADED])) for _ in range(starts)]


def cost_row(name: str, pairs: list[tuple[int, ...]], per_microsecond: int) -> list[object]:
    added = [gated - plain for plain, gated in pairs]
    medians = [percentile(costs, 50) for costs in (*zip(*pairs, strict=True), added)]
    low, high = (percentile(added, percent) / per_microsecond for percent in (25, 75))
    cells = [f"{cost / per_microsecond:.3f}" for cost in medians]
    return [name, *cells, f"{low:.3f} to {high:.3f}"]


def lock_rows(robot: Robot) -> list[list[object]]:
    """The time to lock a mutex that is free, and to unlock it."""
    locker = build_program(LOCKER_SOURCE, robot.folder)
    places = {
        "job": "a lock in a job",
        "outside": "a lock outside a job",
        "alone": "a lock in a process with no node",
    }
    return [
        cost_row(name, paired_costs(robot, [locker, place], 15), 1000)
        for place, name in places.items()
    ]


def hooks() -> str:
    """The thread's CPU time for a job and its wait, in a C node that does nothing else."""
    rows = []
    with Robot() as robot:
        sensor = build_sensor(robot.folder)
        robot.agent()
        schedules = robot.schedule_publisher()
        for name, period, jobs, starts in [("warm", MS // 10, 5000, 61), ("cold", 5 * MS, 300, 15)]:
            schedules.publish(schedule_message({"sensor": (period, 0, period)}, identity=period))
            pairs = paired_costs(robot, [sensor, period, jobs], starts)
            rows.append(cost_row(f"a {name} callback, every {period / MS:g} ms", pairs, 1000))
        sleeps = paired_costs(robot, [build_program(SLEEPER_SOURCE, robot.folder)], 15)
        rows.append(cost_row("another thread's sleep", sleeps, 1_000_000))
        locks = lock_rows(robot)
    callbacks = table(["", "plain (µs)", "gated (µs)", "added (µs)", "added, middle half"], rows)
    headings = ["", "plain (ns)", "preloaded (ns)", "added (ns)", "added, middle half"]
    return f"{callbacks}\n\n{table(headings, locks)}"
