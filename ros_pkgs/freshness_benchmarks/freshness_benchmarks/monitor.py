"""How exact the monitor is, and what it costs."""

import bisect
import time

from freshness_msgs.msg import Ages

from freshness_aeb.paths import AEB
from freshness_aeb.robot import AebRobot
from freshness_testing.clock import sleep_through
from freshness_testing.figures import percentile, table
from freshness_testing.process import Process
from freshness_testing.programs import ros_arguments
from freshness_testing.robot import Robot

from .paths import cargo_example
from .stages import AEB_GRAPH, Stages, self_timed_ages

EDGES = 200


def accuracy() -> str:
    rows = []
    for kind in ("executor", "preloaded"):
        with AebRobot() as robot:
            messages, stages = robot.listen(Ages, "/freshness/ages"), Stages(robot)
            robot.coordinator(AEB)
            robot.monitor()
            for name, parameters in AEB_GRAPH.items():
                stages.start(kind, name, **parameters)
            stages.wait_until_running(2)
            during = range(time.time_ns(), time.time_ns() + 20 * 10**9)
            while time.time_ns() < during.stop + 10**9:
                sleep_through(4)
                robot.spin_for(0.05)
            robot.spin_for(1)
            own = self_timed_ages(stages.stop(), ["imu", "brake"], during)
        edges = [
            edge for message in messages for edge in message.edges if edge.edge == "imu -> brake"
        ]
        reported = sorted(
            pair for edge in edges for pair in zip(edge.finish_ns, edge.age_ns, strict=True)
        )
        errors = [
            abs(reported[bisect.bisect_left(reported, (finish,))][1] - age) / 1000
            for finish, age in own.items()
        ]
        rows.append([kind, len(errors), percentile(errors, 50), percentile(errors, 99)])
    return table(["gate", "jobs", "median error (µs)", "p99 error (µs)"], rows)


def usage(process: Process) -> tuple[float, float]:
    """Its CPU time so far in seconds, and its memory in MB."""
    return process.cpu_seconds(), process.footprint()[0] / 1000


def start_load(robot: Robot, edges: int, rate: int, seconds: int) -> tuple[Process, Process]:
    """A monitor, and the process that sends it the records of a chain."""
    task = f"{{wcet: {1000 / rate / 5}ms, rate: {rate}Hz}}"
    lines = ["version: 1", "cores: 64", "tasks:"]
    lines += [f"  t{index}: {task}" for index in range(edges + 1)] + ["edges:"]
    lines += [
        f"  - {{from: t{index}, to: t{index + 1}, topic: /t{index}, max_age: 50ms}}"
        for index in range(edges)
    ]
    monitor = robot.monitor(system=robot.file("\n".join(lines)))
    robot.wait(lambda: robot.node.count_publishers("/freshness/status"))
    given = {"edges": edges, "rate": rate, "seconds": seconds}
    return monitor, robot.start(cargo_example("load"), *ros_arguments(None, given))


def load() -> str:
    rows = []
    for rate, seconds in [(100, 60), (1000, 15)]:
        with Robot() as robot:
            monitor, source = start_load(robot, EDGES, rate, seconds)
            time.sleep(2 + 6)
            (cpu, early), began = usage(monitor), time.monotonic()
            time.sleep(seconds - 6)
            (later_cpu, late), took = usage(monitor), time.monotonic() - began
            source.wait()
            robot.status()
            status, sent = robot.status(), int(source.output().split()[-1])
        counted = sum(task.jobs for task in status.tasks)
        rows.append(
            [
                f"{rate} Hz",
                sent,
                sent - counted,
                status.lost_records,
                (later_cpu - cpu) / took,
                early,
                late,
            ]
        )
    return table(
        [
            f"{EDGES} edges at",
            "records",
            "lost",
            "reported lost",
            "cores",
            "MB after 6 s",
            "MB at the end",
        ],
        rows,
    )
