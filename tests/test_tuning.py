"""The coordinator keeps its plan true to the robot, with a system file or with none.

What it decides is tested on a simulated clock, in `freshness_tuner`. Here it is whole processes.
"""

import re
import signal
import sys

import pytest

from freshness_testing.clock import MS
from freshness_testing.programs import STAGE, freshness
from support.launching import LAUNCHER, launch

pytestmark = pytest.mark.quiet

PERIOD = 100 * MS
# It has the IMU take 60 ms, where it takes about 1.
OUTDATED = """{version: 1, cores: 2,
    tasks: {imu: {wcet: 60ms, period: 100ms}, brake: {wcet: 20ms, period: 100ms}},
    edges: [{from: imu, to: brake, topic: /imu, latency: 1ms, max_age: 500ms}]}"""


def stages(robot):
    def node(name, parameters=""):
        arguments = f"{STAGE} --ros-args -p period:=100ms {parameters}"
        return f'<node exec="{sys.executable}" args="{arguments}" name="{name}"/>'

    nodes = node("imu") + node("brake", "-p inputs:=/imu")
    return robot.file(f"<launch>{nodes}</launch>", "own.launch.xml")


def start_stages(robot):
    robot.stage("preloaded", "imu", period="100ms")
    robot.stage("preloaded", "brake", period="100ms", inputs="/imu")


def gap(schedule):
    """From the IMU's release to the brake's."""
    offsets = {task.name: task.slots[0].offset_ns for task in schedule.tasks}
    return (offsets["brake"] - offsets["imu"]) % PERIOD


def planned_again(robot):
    def find():
        return next((each for each in robot.schedules() if gap(each) < 40 * MS), None)

    return robot.wait(find, "a plan for the IMU's true time")


def by_run(robot):
    return robot.start("freshness", "run", "--auto", "--", *LAUNCHER, stages(robot))


def by_our_file(robot):
    return launch(robot, "freshness_auto:=true", f"launch:={stages(robot)}")


@pytest.mark.parametrize("way", [by_run, by_our_file])
def test_with_no_file_it_gates_says_what_that_gains_and_learn_writes_it_down(robot, way):
    process = way(robot)
    robot.next_jobs("brake", 3, lambda job: job.gated and job.inputs)
    robot.edge("imu -> brake", lambda edge: edge.jobs)
    robot.wait(lambda: re.search(r"imu to brake: [\d.]+ ms, now [\d.]+\n", process.output()))

    text = robot.learn(2)
    assert re.search(r"from: imu, to: brake, .*# assumed", text) and "intermittent" not in text
    assert freshness("synth", robot.folder / "learnt.yaml").returncode == 0


def test_with_no_file_it_takes_in_a_task_that_appears_later(robot):
    robot.coordinator("", auto=True)
    robot.diagnostic("coordinator", "watching the robot")
    start_stages(robot)
    robot.next_jobs("brake", 3, lambda job: job.gated)
    robot.stage("preloaded", "wheel", period="100ms", inputs="/brake")
    robot.next_jobs("wheel", 3, lambda job: job.gated)


def test_a_file_that_is_out_of_date_is_planned_again_and_the_monitor_counts_on(robot):
    path = robot.file(OUTDATED)
    coordinator = robot.coordinator(path, switch_delay="2s")
    robot.monitor()
    start_stages(robot)
    first, second = robot.wait(robot.schedules)[0], planned_again(robot)
    before = robot.status(lambda status: status.edges and status.edges[0].jobs)
    after = robot.status(lambda status: status.schedule_id == second.id)

    assert gap(first) > 60 * MS and "planned again, since imu to brake" in coordinator.output()
    assert after.edges[0].jobs >= max(before.edges[0].jobs, 30)
    assert after.edges[0].maximum_ns > 55 * MS
    assert [task.wcet_ns for task in second.tasks] == [60 * MS, 20 * MS]
    assert path.read_text() == OUTDATED


def test_without_adapt_the_files_schedule_is_kept_until_that_is_set(robot):
    robot.coordinator(robot.file(OUTDATED), adapt=False)
    robot.wait(robot.schedules)
    start_stages(robot)
    # Twice as long as it takes to plan again.
    robot.next_jobs("brake", 150)
    assert len(robot.schedules()) == 1

    robot.set_parameter("/freshness_coordinator", "adapt", True)
    planned_again(robot)


@pytest.mark.parametrize("fate", [signal.SIGKILL, signal.SIGSTOP])
def test_a_switch_takes_place_though_its_coordinator_dies_or_hangs_before_it(robot, fate):
    coordinator = robot.coordinator(robot.file(OUTDATED), switch_delay="3s")
    start_stages(robot)
    second = planned_again(robot)
    # The agent has passed it on by now.
    robot.next_jobs("brake", 5)
    coordinator.stop(fate) if fate == signal.SIGKILL else coordinator.send_signal(fate)

    offset = second.tasks[1].slots[0].offset_ns
    robot.next_jobs("brake", 3, lambda job: job.gated and job.release_ns % PERIOD == offset)
    jobs = robot.jobs("brake")
    periods = (jobs[-1].release_ns - jobs[0].release_ns) // PERIOD
    assert len(jobs) + sum(job.skipped for job in jobs) >= periods


def test_of_two_coordinators_one_plans_and_the_other_takes_over_when_it_ends(robot):
    path = robot.file(OUTDATED)
    first = robot.coordinator(path)
    robot.wait(robot.schedules)
    second = robot.coordinator(path)
    robot.diagnostic("coordinator", "2 coordinators are running")
    start_stages(robot)
    planned_again(robot)
    robot.wait(lambda: "ms, now" in first.output())
    assert "planned again" not in second.output()
    assert "another coordinator's schedule" not in second.output()

    planner, tuned = robot.schedules()[-1].coordinator_started_ns, gap(robot.schedules()[-1])
    first.stop()
    robot.wait(lambda: robot.schedules()[-1].coordinator_started_ns != planner, "the takeover")
    assert gap(robot.schedules()[-1]) == tuned
