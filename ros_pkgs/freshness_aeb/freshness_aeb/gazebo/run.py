"""One drive: a scenario at one speed, under one way of releasing jobs."""

import random
from pathlib import Path
from typing import Any

from freshness_testing.clock import MS
from freshness_testing.process import Process

from ..robot import AebRobot
from .baselines import OURS, Variant
from .cars import TIME_TO_COLLISION
from .log import Log
from .outcome import Outcome
from .recording import Recording
from .scenario import Scenario, ScenarioError
from .server import start_server
from .system import System, load_system
from .world import Layout, world


def system_of(scenario: Scenario) -> System:
    system = load_system(scenario.system_path)
    if missing := [task for task in scenario.car.outputs if task not in system.tasks]:
        car = scenario.car.name
        raise ScenarioError(f"its system file lacks the task {missing[0]}, which the {car} car has")
    if unknown := [node for node in scenario.faults if node not in [*system.tasks, "bridge"]]:
        raise ScenarioError(f"`faults` names {unknown[0]}, which is neither a task nor `bridge`")
    return system


def start_nodes(robot: AebRobot, layout: Layout, variant: Variant, lock_step: bool) -> None:
    scenario = layout.scenario
    for name, task in variant.system.tasks.items():
        parameters: dict[str, Any] = {
            "period": f"{task.period}ns",
            # The LiDAR's driver runs on the simulator's frames.
            "on_data": task.trigger != "timer",
            "execution_time": f"{task.typical}ns",
            "seed": layout.seed,
            "lasts_its_period": variant.lasts_its_period(name),
            "announce_work": True,
            "time_to_collision": f"{TIME_TO_COLLISION}s",
            "use_sim_time": True,
            "freshness.lock_step": lock_step,
        }
        if task.bcet < task.wcet:
            parameters |= {"shortest_time": f"{task.bcet}ns", "longest_time": f"{task.wcet}ns"}
        parameters |= scenario.faults.get(name, {})
        if (program := scenario.car.program(name)) == "stage":
            parameters["inputs"] = " ".join(edge.topic for edge in variant.system.inputs(name))
        robot.run("freshness_aeb", program, name, **parameters)


def start_world(
    robot: AebRobot, layout: Layout, **parameters: object
) -> tuple[Process, Process, Path]:
    """Gives the bridge, Gazebo's server, and the file in which the bridge logs the drive."""
    scenario, car = layout.scenario, layout.scenario.car
    socket, log = robot.folder / "socket", robot.folder / "drive.csv"
    parameters |= {
        "socket": socket,
        "log": log,
        "car": car.name,
        "longest": f"{round((car.lead_in + scenario.seconds) * 1000)}ms",
        "warm_up_scan_period": f"{car.lidar.clock.period}ns",
        **scenario.faults.get("bridge", {}),
    }
    bridge = robot.aeb("gazebo_bridge", **parameters)
    robot.wait(lambda: socket.exists() or bridge.has_ended(), "the bridge")
    return bridge, start_server(robot, world(layout, socket)), log


def drive_to_the_end(robot: AebRobot, bridge: Process, recording: Recording) -> None:
    def is_ready() -> bool:
        if ended := next((process for process in robot.processes if process.has_ended()), None):
            raise RuntimeError(f"{ended.command_line.split()[0]} has ended:\n{ended.output()}")
        return recording.is_ready()

    robot.wait(is_ready, "every node to follow the schedule")
    robot.call("/gazebo_bridge/start")
    robot.wait(bridge.has_ended, "the end of the drive", timeout=300)
    if bridge.returncode != 0:
        raise RuntimeError(f"the drive has failed:\n{bridge.output()}")


def drive(
    scenario: Scenario,
    speed_kmh: float,
    schedule: str = OURS,
    seed: int = 0,
    lock_step: bool = True,
) -> Outcome:
    system, layout = system_of(scenario), Layout.draw(scenario, speed_kmh, seed)
    variant = Variant.of(system, schedule)
    with AebRobot() as robot:
        recording = Recording(robot, variant, scenario.car.judged_from_ns)
        awaited = " ".join(f"/{name}" for name in system.tasks) if lock_step else ""
        timed = " ".join(system.tasks)
        bridge, _, path = start_world(robot, layout, lock_step_with=awaited, timed=timed)
        if schedule == OURS:
            robot.coordinator(scenario.system_path, use_sim_time=True)
        else:
            robot.schedule_publisher().publish(variant.message(random.Random(f"phases {seed}")))
        robot.monitor(use_sim_time=True)
        start_nodes(robot, layout, variant, lock_step)

        drive_to_the_end(robot, bridge, recording)

        log = Log.read(scenario.car, path)
        # Out of lock-step, the nodes' clocks lag behind the simulator's.
        lag = 0 if lock_step else 100 * MS
        seen = log.ages_by_edge(system)
        recording.wait_until_complete(
            {edge: ages[-1][0] - lag for edge, ages in seen.items() if ages}
        )
        return Outcome(
            layout,
            system,
            log,
            {edge: recording.ages(edge) for edge in system.edges},
            recording.violations(),
            {task: recording.releases(task) for task in system.tasks},
        )
