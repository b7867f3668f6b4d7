"""One drive: a scenario at one speed, under one way of releasing jobs."""

import csv
import json
import random
from dataclasses import dataclass

import yaml
from freshness_msgs.msg import Ages, Violation

from harness import MS, Robot, freshness, schedule_message
from harness.simulation import WARM_UP, nanoseconds

from .scenario import KMH, TIME_TO_COLLISION
from .world import start_server, world

SCHEDULES = ["free-running", "at once", "LET", "ours"]
OUTPUTS = {"imu": "imu_sent", "vision": "obstacle_sent", "brake": "command_sent"}


def whole_ms(text):
    return int(text.removesuffix("ms")) * MS


class System:
    """A system file in whole milliseconds, and what `freshness synth` makes of it."""

    def __init__(self, path):
        given = yaml.safe_load(path.read_text())
        solved = json.loads(freshness("synth", path, "--format", "json").stdout)
        self.periods = {task["name"]: task["period_ns"] for task in solved["tasks"]}
        self.wcets = {name: whole_ms(task["wcet"]) for name, task in given["tasks"].items()}
        self.edges = [
            (it["from"], it["to"], it["topic"], whole_ms(it["latency"]), whole_ms(it["max_age"]))
            for it in given["edges"]
        ]
        self.bounds = {f"{it['from']} -> {it['to']}": it["max_age_ns"] for it in solved["edges"]}
        self.worst = {f"{it['from']} -> {it['to']}": it["worst_age_ns"] for it in solved["edges"]}

    def baseline(self, name, chance):
        """The same gates at other offsets, with no wait for any input.

        With no producer slower than its consumer, and all released at zero, a job reads just
        what Logical Execution Time gives it.
        """

        def at_once(task):
            inputs = [(source, delay) for source, to, _, delay, _ in self.edges if to == task]
            return max((at_once(it) + self.wcets[it] + delay for it, delay in inputs), default=0)

        offset = {
            "free-running": lambda task: chance.randrange(0, self.periods[task], MS),
            "at once": at_once,
            "LET": lambda task: 0,
        }[name]
        tasks = {
            task: (period, offset(task), self.wcets[task]) for task, period in self.periods.items()
        }
        return schedule_message(tasks, self.edges, awaited=False)


@dataclass
class Drive:
    system: System
    # The simulator's record: a row for each millisecond.
    rows: list
    # From the monitor: for each edge, (the consumer's finish, the age), in nanoseconds.
    ages: dict
    violations: list
    releases: dict

    @property
    def has_collided(self):
        return self.rows[-1]["has_hit"] == 1

    @property
    def least_gap(self):
        return max(0, min(row["gap"] for row in self.rows))

    @property
    def impact_kmh(self):
        return (self.rows[-1]["speed"] - self.rows[-1]["target_speed"]) / KMH * self.has_collided

    @property
    def threshold_row(self):
        """The first at which a collision really is nearer than the controller's threshold."""
        return next(
            it
            for it in self.rows
            if it["gap"] < (it["speed"] - it["target_speed"]) * TIME_TO_COLLISION
        )

    @property
    def reaction_ms(self):
        braked = next((row["ms"] for row in self.rows if row["brake"] > 0), None)
        return braked and braked - self.threshold_row["ms"]

    def recorded_ages(self, producer):
        """The brake's ages, from nothing but when the simulator saw each message go out."""
        made = [row["ms"] for row in self.rows if row[OUTPUTS[producer]]]
        finishes = [row["ms"] for row in self.rows if row[OUTPUTS["brake"]]]
        took = self.system.wcets["brake"] // MS
        read = {end: [it for it in made if it < end - took] for end in finishes}
        return [(round(end * MS), round((end - it[-1]) * MS)) for end, it in read.items() if it]


def start_nodes(robot, scenario, system, lock_step):
    for name, period in system.periods.items():
        own = {"period": f"{period // MS}ms", "execution_time": f"{system.wcets[name] // MS}ms"}
        own |= {"use_sim_time": True, "freshness.lock_step": lock_step} | scenario.faults.get(
            name, {}
        )
        if name in OUTPUTS:
            robot.aeb(name, time_to_collision=f"{TIME_TO_COLLISION}s", **own)
        else:
            inputs = " ".join(topic for _, to, topic, _, _ in system.edges if to == name)
            robot.run("freshness_aeb", "stage", name, inputs=inputs, **own)


def start_world(robot, scenario, speed_kmh, chance, seed, **bridge):
    # Where in a period the threshold falls is chance, as it is on a road.
    speed = speed_kmh * KMH
    gap = scenario.gap(speed) + (speed - scenario.target.speed) * chance.uniform(0, 0.02)
    socket, log = robot.folder / "socket", robot.folder / "drive.csv"
    bridge |= {"socket": socket, "log": log, "longest": f"{scenario.seconds}s"}
    process = robot.aeb("gazebo_bridge", **bridge, **scenario.faults.get("bridge", {}))
    robot.wait(socket.exists, "the bridge")
    return process, start_server(robot, world(socket, speed, gap, scenario.target), seed), log


def drive(scenario, speed_kmh, schedule="ours", seed=0, lock_step=True):
    system, chance = System(scenario.system_path), random.Random(seed)
    with Robot() as robot:
        ages, violations = (
            robot.listen(Ages, "/freshness/ages"),
            robot.listen(Violation, "/freshness/violations"),
        )
        robot.batches()
        awaited = " ".join(f"/{name}" for name in system.periods) if lock_step else ""
        bridge, _, log = start_world(
            robot, scenario, speed_kmh, chance, seed, lock_step_with=awaited
        )
        if schedule == "ours":
            robot.coordinator(scenario.system_path, use_sim_time=True)
        else:
            robot.schedule_publisher().publish(system.baseline(schedule, chance))
        robot.monitor(use_sim_time=True)
        start_nodes(robot, scenario, system, lock_step)

        def is_ready():
            if bridge.poll() is not None:
                raise RuntimeError(f"the bridge has ended:\n{robot.logs()}")
            latest = [robot.jobs(name)[-1:] for name in system.periods]
            measured = {edge.edge for it in ages for edge in it.edges}
            is_heard = measured == set(system.bounds) and robot.node.count_publishers(
                "/freshness/violations"
            )
            return is_heard and all(it and it[0].gated for it in latest)

        robot.wait(is_ready, "every node to follow the schedule")
        robot.call("/gazebo_bridge/start")
        robot.wait(lambda: bridge.poll() is not None, "the end of the drive", patience=300)
        if bridge.returncode != 0:
            raise RuntimeError(f"the drive has failed:\n{robot.logs()}")
        with log.open() as lines:
            rows = [{key: float(it) for key, it in row.items()} for row in csv.DictReader(lines)]

        def measured(name):
            pairs = [
                zip(edge.finish_ns, edge.age_ns, strict=True)
                for it in ages
                for edge in it.edges
                if edge.edge == name
            ]
            return [pair for it in pairs for pair in it if pair[0] < WARM_UP]

        last = max(row["ms"] for row in rows if row["command_sent"]) * MS - (
            0 if lock_step else 100 * MS
        )
        to_brake = [name for name in system.bounds if name.endswith("brake")]
        robot.wait(
            lambda: all(any(end >= last for end, _ in measured(it)) for it in to_brake),
            "the last ages",
        )

        def flagged():
            return [it for it in violations if nanoseconds(it.stamp) < WARM_UP]

        def count_stale():
            return sum(
                age > bound for it, bound in system.bounds.items() for _, age in measured(it)
            )

        # Ages and violations come on different topics, so either may be ahead.
        robot.wait(lambda: len(flagged()) == count_stale(), "a violation for each stale job")
        return Drive(
            system,
            rows,
            {name: measured(name) for name in system.bounds},
            flagged(),
            {
                name: [it.release_ns for it in robot.jobs(name) if it.release_ns < WARM_UP]
                for name in system.periods
            },
        )
