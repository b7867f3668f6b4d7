"""One suite for both adapters of the gate, on simulated time. Instants are in milliseconds.

The test plays an IMU that is released at 8 and has delivered by 11, when the brake is released.
"""

import re

import pytest
from sensor_msgs.msg import Imu

from freshness_testing.client import LATCHED
from freshness_testing.clock import MS, nanoseconds
from freshness_testing.simulation import Simulation
from support.brake import Brake, schedule


@pytest.fixture(params=["executor", "preloaded"])
def brake(request, robot):
    return Brake(robot, request.param)


def test_a_timer_is_released_exactly_at_its_offset(brake):
    assert brake.start(schedule()).run(60, [10, 30, 50]) == [(11, 10), (31, 30), (51, 50)]
    record = brake.record(51)
    assert (record.gated, record.start_ns, record.input_missing) == (True, 51 * MS, False)
    assert [sample.topic for sample in record.inputs] == ["/imu"]


def test_an_input_that_lands_just_after_the_release_is_waited_for(brake):
    assert brake.start(schedule()).run(60, [10, 33, 50]) == [(11, 10), (33, 33), (51, 50)]


def test_the_wait_is_bounded(brake):
    brake.start(schedule(), max_input_wait="4ms")
    assert brake.run(60, [10, 50]) == [(11, 10), (35, 10), (51, 50)]
    assert brake.record(31).input_missing


def test_a_job_without_its_input_can_be_skipped_but_a_dead_producer_stops_nothing(brake):
    brake.start(schedule(), on_missing_input="skip")
    assert brake.starts(160, [10, 50]) == [11, 51, 131, 151]
    assert (brake.record(51).skipped, brake.record(131).skipped) == (1, 3)


def test_after_an_overrun_one_late_job_runs_at_once_and_the_rest_are_counted(brake):
    brake.start(schedule(), overrun_from="30ms", overrun_until="40ms", overrun_time="70ms")
    assert brake.starts(140) == [11, 31, 101, 111, 131]
    assert brake.record(91).skipped == 2


def test_a_callback_that_always_overruns_runs_as_often_as_it_can(brake):
    brake.start(schedule(), overrun_from="1ms", overrun_until="1000ms", overrun_time="26ms")
    assert brake.starts(200, range(10, 200, 20)) == list(range(11, 175, 26))


def test_a_derived_period_that_replaces_the_timers_own_is_a_warning_with_both_rates(brake):
    derived = schedule(period=40)
    derived.tasks[1].period_is_derived = True
    brake.start(derived, period="5ms").wait_for_notice("at 25 Hz, and not at its own 200 Hz")
    brake.robot.wait(lambda: re.search("WARN.*25 Hz.*200 Hz", brake.process.output()))


def test_a_topic_that_gains_a_second_publisher_is_no_longer_held(brake):
    brake.start(schedule(on_data=True), on_data=True)
    assert brake.subscription_jobs(20, [9]) == [(11, 9)]
    bumper = brake.robot.another_node("bumper").create_publisher(Imu, "/imu", 1)

    def has_noticed():
        brake.send(-1)
        return brake.has_notice("/imu has a second publisher")

    brake.robot.wait(has_noticed)
    brake.imu, planner = bumper, brake.imu
    brake.robot.wait(lambda: bumper.get_subscription_count())
    assert brake.subscription_jobs(25, [22, 23]) == [(22, 22), (23, 23)]
    brake.imu = planner
    assert brake.subscription_jobs(40, [29]) == [(29, 29)]


def test_a_message_that_is_held_is_let_go_when_the_next_comes(brake):
    brake.start(schedule(on_data=True), on_data=True, depth=1)
    jobs = brake.subscription_jobs(40, [9, 23, 24, 25, 29])
    assert jobs == [(11, 9), (24, 23), (25, 24), (29, 25), (31, 29)]
    brake.wait_for_notice("some run early rather than be lost")


def test_messages_that_come_while_one_that_was_let_go_runs_are_not_lost(brake):
    slow = {"overrun_from": "1ms", "overrun_until": "1000ms", "overrun_time": "5ms"}
    brake.start(schedule(offset=19, on_data=True), on_data=True, **slow)
    assert [read for _, read in brake.subscription_jobs(60, [9, 25, 31, 33])] == [9, 25, 31, 33]


def test_a_task_that_is_slower_than_its_trigger_counts_what_it_drops(brake):
    brake.robot.monitor()

    def is_monitored():
        return any(task.jobs for task in brake.robot.status().tasks)

    brake.start(schedule(on_data=True, period=100), also_until=is_monitored, on_data=True, depth=1)
    brake.run(100, [9])
    assert brake.subscription_jobs(220, range(109, 220, 20)) == [(111, 109), (211, 209)]
    assert brake.record(211).dropped == 4
    brake.wait_for_notice("brake drops messages")
    brake.robot.status(lambda status: status.tasks and status.tasks[1].dropped >= 4)


def test_turning_gating_off_lets_a_held_message_go_with_no_tick_of_the_clock(brake):
    brake.start(schedule(on_data=True), on_data=True)
    assert brake.subscription_jobs(29, [9, 25]) == [(11, 9)]
    off = schedule(on_data=True, identity=2)
    off.gating = False
    brake.schedules.publish(off)
    brake.robot.wait(lambda: [output.orientation.y for output in brake.outputs] == [25])


def test_a_slow_reader_gets_the_newest_sample(brake):
    brake.start(schedule(period=500), period="500ms")
    assert brake.run(520, range(10, 520, 20)) == [(11, 10), (511, 510)]


def test_a_subscription_is_held_until_its_release(brake):
    brake.start(schedule(on_data=True), on_data=True)
    assert brake.subscription_jobs(80, [9, 34, 49, 69]) == [(11, 9), (34, 34), (51, 49), (71, 69)]


def test_a_clock_that_is_set_back_realigns_the_gate(brake):
    assert brake.start(schedule()).starts(95, [10, 30, 50, 70, 90])[-1] == 91
    brake.time.tick(3 * MS)
    assert brake.starts(40) == [11, 31]
    brake.robot.wait(lambda: not brake.record(31).inputs, "the old sample to be dropped")
    assert brake.record(11).skipped == 0


def test_a_latched_message_outlasts_a_clock_that_is_set_back(robot):
    """It is sent only once, as a map is. Only the Rust executor keeps messages of its own."""
    message = Imu()
    message.orientation.x = 7.0
    robot.publisher(Imu, "/map", LATCHED).publish(message)
    outputs, time = robot.listen(Imu, "/planner"), Simulation(robot, ["planner"])
    robot.stage("executor", "planner", lock_step=True, inputs="/map", latched=True)
    time.warm_up(lambda: any(output.orientation.y for output in outputs))
    time.run(20 * MS)
    robot.wait(lambda: nanoseconds(outputs[-1].header.stamp) == 20 * MS)
    assert outputs[-1].orientation.y == 7


def test_a_coarse_clock_gives_one_job_for_each_tick(brake):
    assert brake.start(schedule()).starts(200, step=50) == [50, 100, 150, 200]


def test_with_no_schedule_a_timer_runs_at_its_own_phase(brake):
    assert brake.start(None).starts(70) == [20, 40, 60]


def test_a_malformed_schedule_is_ignored_and_reported(brake):
    brake.start(schedule())
    no_period, too_new, too_large = (schedule(offset=5, identity=2) for _ in range(3))
    no_period.tasks[1].period_ns = 0
    too_new.version = 9
    too_large.tasks = too_large.tasks[:1] * 6000
    for malformed, cause in [
        (no_period, "its period, 0"),
        (too_new, "its version, 9"),
        (too_large, "6000 tasks, over the limit"),
    ]:
        brake.schedules.publish(malformed)
        brake.wait_for_notice(cause)
    assert brake.starts(40) == [11, 31]
    brake.robot.wait(lambda: "a schedule was ignored" in brake.process.output())


def test_a_hostile_period_is_refused(brake):
    brake.start(schedule(period=3_600_000)).wait_for_notice("is not gated")
    assert brake.starts(70) == [20, 40, 60]


def test_a_hostile_schedule_holds_a_sample_for_a_second_at_most(brake):
    brake.start(schedule(on_data=True), on_data=True)
    brake.schedules.publish(schedule(identity=2, on_data=True, period=3_600_000, offset=3_000_000))

    def follows_it():
        brake.time.tick(brake.time.now + 1)
        return brake.robot.batches()[-1].schedule_id == 2

    brake.robot.wait(follows_it)
    (start,) = [start for start, read in brake.run(1100, [50], step=10) if read == 50]
    assert 50 < start <= 1050


def test_a_new_schedule_takes_over_at_its_instant(brake):
    brake.start(schedule())
    later = schedule(offset=5, identity=2)
    later.effective_ns = 50 * MS
    brake.schedules.publish(later)
    # Messages keep their order, so the first has arrived once the second is complained of.
    brake.schedules.publish(schedule(identity=0))
    brake.wait_for_notice("its id is 0")
    # Going straight to 65 would lose a job.
    assert brake.starts(100) == [11, 31, 51, 65, 85]
