"""The Gazebo scenarios. `./dev test gazebo` runs these, and `./dev test live` does not."""

import re
import signal
import subprocess
import sys
from typing import NamedTuple

import pytest
import yaml
from freshness_msgs.msg import Violation

from freshness_aeb.gazebo.apart import drive_apart, pool
from freshness_aeb.gazebo.baselines import SCHEDULES
from freshness_aeb.gazebo.cars import PAPER, STACK
from freshness_aeb.gazebo.run import drive, start_world
from freshness_aeb.gazebo.scenario import NAMES, Scenario, Target
from freshness_aeb.gazebo.server import gazebo_environment, start_server
from freshness_aeb.gazebo.world import Layout, world
from freshness_testing.clock import MS, nanoseconds
from support import ROOT

# The least that the brakes give, in m/s².
DECELERATION = 7.2
# In milliseconds. A controller that has seen the hazard coming reacts at its next job.
PAPER_REACTION, FORESEEN_REACTION = 25, 60
# One that has not needs two scans, and then the chain.
SURPRISED_REACTION = 2 * 105 + 65


class Drive(NamedTuple):
    scenario: str
    speed: float = 50
    schedule: str = "ours"
    # Tells apart two drives that are otherwise the same.
    attempt: int = 0


def driving(*drives):
    """The test's `outcomes` are those of these drives."""
    return pytest.mark.driving(drives=drives)


def case(drive, *values):
    name = f"{drive.scenario}-{drive.speed}-{drive.schedule}"
    return pytest.param(*values, id=name, marks=driving(drive))


def drives_of(test):
    return [drive for mark in test.iter_markers("driving") for drive in mark.kwargs["drives"]]


@pytest.fixture(scope="module")
def futures(request):
    """Every drive that a selected test needs is made once, and they run side by side."""
    wanted = dict.fromkeys(drive for test in request.session.items for drive in drives_of(test))
    with pool() as drivers:
        yield {
            drive: drivers.submit(drive_apart, Scenario.load(drive.scenario), *drive[1:3])
            for drive in wanted
        }
        drivers.shutdown(cancel_futures=True)


@pytest.fixture
def outcomes(request, futures):
    return [futures[drive].result() for drive in drives_of(request.node)]


@pytest.fixture
def outcome(outcomes):
    return outcomes[0]


def physics_allows_stopping(outcome, reaction_ms):
    """From the state at the hazard, by kinematics alone."""
    row, target = outcome.hazard_row, outcome.layout.scenario.target
    gap, speed, ahead = row["gap"], row["speed"], row["target_speed"]
    for step in range(10_000):
        gap -= (speed - ahead) / 1000
        speed = max(0, speed - DECELERATION / 1000 * (step >= reaction_ms))
        ahead = max(0, ahead - target.deceleration / 1000)
        if gap <= 0:
            return False
    return True


def assert_monitor_agrees_with_the_simulator(outcome):
    seen = outcome.log.ages_by_edge(outcome.system)
    assert len(seen) == len(outcome.log.jobs) - 1
    for edge, ages in seen.items():
        assert ages and outcome.ages[edge] == ages


def assert_bounds_are_kept(outcome):
    assert not outcome.violations
    for name, edge in outcome.system.edges.items():
        assert len(outcome.ages[name]) > 10
        assert max(age for _, age in outcome.ages[name]) <= edge.worst


def assert_just_the_stale_jobs_are_flagged(outcome):
    stale = [
        (name, age)
        for name, edge in outcome.system.edges.items()
        for _, age in outcome.ages[name]
        if age > edge.bound
    ]
    flagged = [(violation.edge, violation.age_ns) for violation in outcome.violations]
    assert stale and sorted(stale) == sorted(flagged)


def longest_chain(outcome):
    return max(chain[-1].finish - chain[0].start for chain in outcome.log.chains()) * MS


CHAIN_BOUND = 460 * MS
FAULTLESS = [scenario for scenario in map(Scenario.load, NAMES) if not scenario.faults]


@pytest.mark.parametrize(
    "target",
    [
        case(Drive(scenario.name, speed), scenario.target)
        for scenario in FAULTLESS
        for speed in scenario.speeds_kmh
        if scenario.car == PAPER and not scenario.target.side
    ],
)
def test_the_papers_car_keeps_every_bound_and_stops_where_physics_allows(target, outcome):
    assert_bounds_are_kept(outcome)
    assert_monitor_agrees_with_the_simulator(outcome)
    assert 0 < outcome.reaction_ms <= PAPER_REACTION
    assert outcome.has_collided != physics_allows_stopping(outcome, PAPER_REACTION)


@pytest.mark.parametrize(
    ("reaction", "stops"),
    [
        case(Drive("stack_stationary", 50), FORESEEN_REACTION, True),
        case(Drive("stack_stationary", 70), FORESEEN_REACTION, False),
        case(Drive("stack_slower", 70), FORESEEN_REACTION, True),
        case(Drive("stack_braking", 50), FORESEEN_REACTION, False),
        case(Drive("stack_cut_in", 60), SURPRISED_REACTION, True),
        case(Drive("stack_pedestrian", 35), SURPRISED_REACTION, True),
        case(Drive("stack_pedestrian", 50), SURPRISED_REACTION, False),
    ],
)
def test_the_stack_keeps_every_bound_and_stops_where_physics_allows(reaction, stops, outcome):
    assert_bounds_are_kept(outcome)
    assert longest_chain(outcome) <= CHAIN_BOUND
    assert_monitor_agrees_with_the_simulator(outcome)
    assert 0 < outcome.reaction_ms <= reaction
    assert outcome.has_collided != stops
    assert physics_allows_stopping(outcome, outcome.reaction_ms) == stops


@driving(Drive("stack_stationary"))
def test_the_stacks_lidar_drifts_and_its_timers_keep_their_offset_from_it(outcome):
    scans = [job.start for job in outcome.log.jobs["lidar"]]
    assert 99.6 < (scans[-1] - scans[0]) / (len(scans) - 1) < 99.9
    for release in outcome.releases["tracker"]:
        assert 33 <= release / MS - max(scan for scan in scans if scan * MS < release) <= 43
    assert len({job.finish - job.start for job in outcome.log.jobs["detection"]}) > 5


@driving(Drive("clear_road"))
def test_a_clear_road_gives_no_braking(outcome):
    assert_bounds_are_kept(outcome)
    assert outcome.rows[-1]["gap"] < 0, "the parked car was passed"
    assert not outcome.braking_row and not outcome.has_collided


@pytest.mark.parametrize(
    "schedule",
    [
        case(Drive(scenario, 50, schedule), schedule)
        for schedule, scenario in {
            "free-running": "stationary",
            "at once": "stationary",
            "LET": "stationary",
            "double rate": "multi_rate",
            "on arrival": "stationary",
        }.items()
    ],
)
def test_the_monitor_flags_exactly_the_stale_jobs_of_a_baseline(schedule, outcome):
    assert_monitor_agrees_with_the_simulator(outcome)
    assert_just_the_stale_jobs_are_flagged(outcome)


@driving(*(Drive("stack_pedestrian", 35, schedule) for schedule in SCHEDULES))
def test_each_baseline_of_the_stack_does_what_its_name_says(outcomes):
    for outcome in outcomes:
        assert_monitor_agrees_with_the_simulator(outcome)
    stock, at_once, let, doubled, rewritten, ours = (outcome.log for outcome in outcomes)

    def rate(log, task):
        jobs = log.judged(task)
        return round(1000 * (len(jobs) - 1) / (jobs[-1].start - jobs[0].start))

    def waits(log, position):
        """Before that job of the chain, for each scan's first command."""
        firsts = {chain[0]: chain for chain in reversed(log.chains())}.values()
        return {chain[position].start - chain[position - 1].finish for chain in firsts}

    for log in (stock, at_once, let, ours):
        assert [rate(log, task) for task in STACK.path] == [10, 10, 10, 10, 30, 50]
    assert [rate(doubled, task) for task in STACK.path] == [10, 10, 20, 20, 60, 100]
    assert all(waits(rewritten, position) == {1} for position in range(1, 6))
    assert max(waits(at_once, 3)) <= 3, "the decision runs just after the tracker"
    assert {job.finish - job.start for job in let.judged("decision")} == {99}
    # Each has the same scans.
    assert len({tuple(log.jobs["lidar"][:30]) for log in (stock, let, rewritten, ours)}) == 1


@driving(*(Drive("stack_pedestrian", 35, name) for name in ("ours", "free-running", "on arrival")))
def test_ours_stops_for_a_pedestrian_whom_the_stock_car_hits(outcomes):
    ours, stock, rewritten = outcomes
    assert stock.has_collided and not ours.has_collided
    assert ours.reaction_ms <= 1.15 * rewritten.reaction_ms


@pytest.mark.parametrize(
    ("edge", "cause", "since"),
    [
        case(Drive("vision_overrun"), "vision -> brake", Violation.OVERRUN, 200),
        case(Drive("sensor_dropout"), "vision -> brake", Violation.MISSED_SAMPLE, 200),
        case(Drive("stack_detection_overrun", 25), "detection -> tracker", Violation.OVERRUN, 2500),
    ],
)
def test_the_monitor_flags_a_fault_with_its_cause_and_the_car_still_brakes(
    edge, cause, since, outcome
):
    assert_monitor_agrees_with_the_simulator(outcome)
    assert_just_the_stale_jobs_are_flagged(outcome)
    causes = [event.cause for event in outcome.violations if event.edge == edge]
    assert causes.count(cause) > len(causes) / 2
    assert all(nanoseconds(event.stamp) > since * MS for event in outcome.violations)
    assert outcome.braking_row


@driving(Drive("stack_detection_overrun", 25))
def test_an_overrun_of_detection_delays_the_brake_and_no_timer_loses_a_job(outcome):
    assert outcome.reaction_ms > SURPRISED_REACTION and outcome.has_collided
    seconds = len(outcome.rows) / 1000 - STACK.lead_in
    for task, rate in {
        "tracker": 10,
        "decision": 10,
        "controller": 30,
        "brake_interface": 50,
    }.items():
        assert len(outcome.log.judged(task)) >= int(seconds * rate) - 1


@driving(Drive("stack_lidar_stops"))
def test_when_the_lidar_stops_each_later_job_is_flagged_and_the_car_brakes_on_its_last_track(
    outcome,
):
    assert_monitor_agrees_with_the_simulator(outcome)
    assert_just_the_stale_jobs_are_flagged(outcome)
    last_scan = outcome.log.jobs["lidar"][-1].finish
    blind = {job.finish * MS for job in outcome.log.jobs["tracker"] if job.start > last_scan + 250}
    assert len(blind) > 15 and blind <= {nanoseconds(event.stamp) for event in outcome.violations}
    assert last_scan < outcome.hazard_row["ms"] - 200
    assert outcome.reaction_ms <= FORESEEN_REACTION and not outcome.has_collided


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(drive.scenario, marks=driving(drive, drive._replace(attempt=1)))
        for drive in (Drive("stationary", 50, "free-running"), Drive("stack_pedestrian", 35))
    ],
)
def test_two_runs_with_one_seed_agree(name, outcomes):
    first, second = outcomes
    assert (first.rows, first.ages) == (second.rows, second.ages)
    # To the nanosecond, though a tick is a millisecond. The last records may still be on their way.
    for task, releases in first.releases.items():
        assert len(releases) > 10 and releases[:10] == second.releases[task][:10]


def test_nothing_depends_on_lock_step():
    outcome = drive(Scenario.load("stationary"), 20, lock_step=False)
    assert not outcome.has_collided and outcome.rows[-1]["speed"] < 0.1
    assert {release % (20 * MS) for release in outcome.releases["brake"]} == {11 * MS}


BRIDGED = yaml.safe_load((ROOT / "config/ros_gz_bridge.yaml").read_text())


def test_the_ros_gz_bridges_topics_are_those_of_our_own_bridge(robot):
    start_world(robot, Layout.draw(Scenario.load("stationary"), 50, 0))
    for topic in BRIDGED:
        is_output = topic["direction"] == "GZ_TO_ROS"
        node = robot.node
        ends = (
            node.get_publishers_info_by_topic if is_output else node.get_subscriptions_info_by_topic
        )
        (end,) = robot.wait(lambda topic=topic, ends=ends: ends(topic["topic_name"]))
        assert end.topic_type == topic["ros_type_name"]


def test_the_world_alone_has_the_ros_gz_bridges_topics_and_a_parked_car_hides_a_pedestrian(robot):
    hidden = Target(kind="pedestrian", side=-3.3, hidden=True)
    scenario = Scenario("far", [2], STACK, hidden, gap_m=30)
    start_server(robot, world(Layout.draw(scenario, 2, 0)))

    def gz_topic(topic, *words):
        return robot.start(
            "gz", "topic", "-t", topic, *words, environment=gazebo_environment(robot)
        )

    def ask(topic, *words):
        process = gz_topic(topic, *words)
        robot.wait(process.has_ended, f"gz topic on {topic}")
        return process.output()

    imu = gz_topic("/vehicle/imu", "--echo")
    ranges = re.findall(r"^ranges: ([\d.]+)", ask("/vehicle/scan", "--echo", "-n", 1), re.MULTILINE)
    ranges = list(map(float, ranges))
    # The parked car's back and side. The pedestrian is 5.2 m beyond its back.
    assert len(ranges) > 10 and min(ranges) < 27 and max(ranges) < min(ranges) + 4.4

    answers = [(topic, gz_topic(topic["topic_name"], "--info")) for topic in BRIDGED]
    for topic, answer in answers:
        robot.wait(answer.has_ended, "gz topic --info")
        assert topic["gz_type_name"] in answer.output()

    def has_braked():
        ask("/brake/command", "--msgtype", "gz.msgs.Double", "--pub", "data: 1")
        return re.search(r"x: -7\.\d", imu.output())

    robot.wait(has_braked, "the car to brake")


def test_a_simulator_that_hangs_is_an_error(robot):
    layout = Layout.draw(Scenario.load("stationary"), 50, 0)
    bridge, server, _ = start_world(robot, layout, timeout="3s")
    server.send_signal(signal.SIGSTOP)
    assert bridge.wait(60) == 2 and "Gazebo" in bridge.output()


def test_the_bridge_can_be_interrupted_while_it_waits_for_the_simulator(robot):
    bridge = robot.aeb("gazebo_bridge", socket=robot.folder / "socket")
    robot.wait((robot.folder / "socket").exists)
    assert bridge.stop() == 2 and "interrupted" in bridge.output()


def test_a_simulator_that_is_missing_is_an_error(robot, monkeypatch):
    monkeypatch.delenv("GAZEBO_PLUGIN")
    with pytest.raises(RuntimeError, match="Gazebo is not installed"):
        start_server(robot, "")


def scenario_command(folder, *words):
    command = [sys.executable, "-m", "freshness_aeb.gazebo", *words]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


def test_one_command_draws_a_scenario(tmp_path):
    chosen = ["--schedule", "on arrival", "--schedule", "ours"]
    ran = scenario_command(tmp_path, "stationary", "--speed", "20", *chosen)
    assert ran.returncode == 0, ran.stderr
    assert [name for name in SCHEDULES if f"| {name} " in ran.stdout] == ["on arrival", "ours"]
    assert (tmp_path / "stationary.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "the file must have keys and values"),
        ("gap_m: 12", "`speeds_kmh` is missing"),
        ("speeds_kmh: 50", "`speeds_kmh` is 50, and must be a list"),
        ("{speeds_kmh: [50], target: {speed: 5}}", "`target` has no key `speed`"),
        ("{speeds_kmh: [50], target: {speed_kmh: 60}}", "too slow for its target"),
        ("{speeds_kmh: [50], car: truck}", "must be paper or stack"),
        ("{speeds_kmh: [50], faults: {lidar: {}}}", "`faults` names lidar"),
        ("{speeds_kmh: [50], system: config/aeb_stack.yaml}", "lacks the task imu"),
        ("{speeds_kmh: [50], system: nowhere.yaml}", "nowhere.yaml"),
    ],
)
def test_a_scenario_that_is_wrong_is_refused_with_its_cause(tmp_path, text, cause):
    (tmp_path / "own.yaml").write_text(text)
    ran = scenario_command(tmp_path, "own.yaml")
    assert ran.returncode == 2 and cause in ran.stderr
