"""How exact the monitor is, and what it costs."""

import bisect
import time

from freshness_msgs.msg import Ages

from harness import Robot
from harness.figures import percentile, table
from harness.robot import ros_arguments

from .live import AEB, EXAMPLES, Stages, self_timed_ages, window
from .retrofit import CHAIN

EDGES = 200


def accuracy():
    rows = []
    for kind in ("executor", "preloaded"):
        with Robot() as robot:
            heard, stages = robot.listen(Ages, "/freshness/ages"), Stages(robot)
            robot.coordinator(AEB)
            robot.monitor()
            for name, parameters in CHAIN.items():
                stages.start(kind, name, **parameters)
            stages.wait_until_running(2)
            during = range(time.time_ns(), time.time_ns() + 20 * 10**9)
            while time.time_ns() < during.stop + 10**9:
                window(4)
                robot.spin_for(0.05)
            robot.spin_for(1)
            own = self_timed_ages(stages.stop(), ["imu", "brake"], during)
        edges = [edge for it in heard for edge in it.edges if edge.edge == "imu -> brake"]
        reported = sorted(
            pair for edge in edges for pair in zip(edge.finish_ns, edge.age_ns, strict=True)
        )
        errors = [
            abs(reported[bisect.bisect_left(reported, (finish,))][1] - age) / 1000
            for finish, age in own.items()
        ]
        rows.append([kind, len(errors), percentile(errors, 50), percentile(errors, 99)])
    return table(["gate", "jobs", "median error (µs)", "p99 error (µs)"], rows)


def usage(process):
    return process.cpu_seconds(), process.footprint()[0] / 1000


def start_load(robot, edges, rate, seconds):
    """A monitor, and the process that sends it the records of a chain."""
    task = f"{{wcet: {1000 / rate / 5}ms, rate: {rate}Hz}}"
    lines = ["version: 1", "cores: 64", "tasks:"]
    lines += [f"  t{it}: {task}" for it in range(edges + 1)] + ["edges:"]
    lines += [
        f"  - {{from: t{it}, to: t{it + 1}, topic: /t{it}, max_age: 50ms}}" for it in range(edges)
    ]
    monitor = robot.monitor(system=robot.file("\n".join(lines)))
    robot.wait(lambda: robot.node.count_publishers("/freshness/status"))
    given = {"edges": edges, "rate": rate, "seconds": seconds}
    return monitor, robot.start(EXAMPLES / "load", *ros_arguments(None, given))


def load():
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
