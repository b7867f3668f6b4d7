//! Clocks that differ, and a clock that jumps.

use freshness_monitor::State;
use freshness_time::Span;
use freshness_wire::{Batch, Header, Schedule, Task};

use crate::watch::*;

/// The clocks may differ by 3 ms: 2 for the system's error, and 1 for the monitor's tolerance.
fn brake_on(host: &str) -> Watch {
    let tasks = vec![task("imu", &[]), Task { host: host.into(), ..task("brake", &["imu"]) }];
    Watch::of_schedule(Schedule { tasks, clock_error: Span::millis(2), ..Schedule::default() })
}

fn judge_one_sample(watch: &mut Watch, received: i64) {
    watch.hear("imu", [job(100, 102, &[])]);
    watch.hear("brake", [job(103, 105, &[sample("imu", 102, received)])]);
    watch.judge_all();
}

/// Each node's records seem to take so long to reach the monitor.
fn with_delays(host: &str, imu: i64, brake: i64) -> Watch {
    let mut watch = brake_on(host);
    for (name, delay) in [("imu", imu), ("brake", brake)].repeat(20) {
        let batch = Batch { header: header(name), ..Batch::default() };
        watch.monitor.on_jobs(batch, receipt(0, delay), watch.now);
    }
    judge_one_sample(&mut watch, 103);
    watch
}

#[test]
fn a_sample_may_arrive_before_it_was_sent_by_the_allowed_error() {
    let mut watch = brake_on("");
    judge_one_sample(&mut watch, 99);
    watch.assert_state(State::Fresh, "within 5ms");
}

#[test]
fn a_sample_that_arrives_any_earlier_shows_skew_and_has_no_age() {
    let mut watch = brake_on("");
    judge_one_sample(&mut watch, 98);
    watch.assert_state(State::ClockSkew, "the clock of /imu is about 4ms ahead of that of /brake");
    assert!(watch.new_ages().is_empty());
}

#[test]
fn a_node_on_simulated_time_is_not_compared_with_one_on_the_system_clock() {
    let mut watch = Watch::imu_and_brake();
    watch.hear_from(Header { use_sim_time: true, ..header("imu") }, [job(100, 102, &[])]);
    watch.hear("brake", [job(103, 105, &[sample("imu", 102, 103)])]);
    watch.judge_all();
    let why = "the two nodes are on a different time source: check use_sim_time on both";
    watch.assert_state(State::ClockSkew, why);
}

#[test]
fn two_hosts_records_may_differ_in_delay_by_the_error_and_the_latency() {
    with_delays("rear", -5, -1).assert_state(State::Fresh, "within 5ms");
}

#[test]
fn a_greater_difference_shows_skew_and_says_which_way() {
    let ahead = "the clock of /imu is about 5ms ahead of that of /brake";
    with_delays("rear", -6, -1).assert_state(State::ClockSkew, ahead);
    let behind = "the clock of /imu is about 5ms behind that of /brake";
    with_delays("rear", -1, -6).assert_state(State::ClockSkew, behind);
}

#[test]
fn on_one_host_a_difference_in_delay_is_no_skew() {
    with_delays("", -60, -1).assert_state(State::Fresh, "within 5ms");
}

#[test]
fn a_sample_from_before_a_jump_of_the_clock_has_no_age() {
    for (jump, expected) in [(102, vec![3]), (103, vec![])] {
        let mut watch = Watch::imu_and_brake();
        watch.monitor.clock_jumped(at(jump), watch.now);
        judge_one_sample(&mut watch, 103);
        assert_eq!(watch.new_ages(), expected, "a jump at {jump}");
    }
}

#[test]
fn a_sample_that_was_on_its_way_during_a_jump_shows_no_skew() {
    let mut watch = Watch::imu_and_brake();
    watch.hear("brake", [job(50, 52, &[sample("imu", 102, 49)])]);
    watch.monitor.clock_jumped(at(103), watch.now);
    watch.judge_after(250);
    watch.assert_state(State::Unobserved, "nothing has been measured yet");
}
