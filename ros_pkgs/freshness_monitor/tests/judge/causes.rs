//! Which jobs are stale, and what is blamed for each.
//!
//! The IMU's first job runs from 100 to 102, and its sample reaches the brake at 103. Its next job is
//! due at 120.

use freshness_monitor::State;
use freshness_time::Span;
use freshness_wire::{Job, Observation, Sample, Task};
use r2r::freshness_msgs::msg::Violation;

use crate::watch::*;

const NO_EVIDENCE: &str = "UNKNOWN: the records do not show why";
const NONE_NEWER: &str = "UNKNOWN: brake had no newer sample of imu; why is not known";
const MISSED_TWICE: &str = "MISSED_SAMPLE: imu has run again, but brake has taken no new sample";

fn first_job() -> Job {
    job(100, 102, &[])
}

fn first_sample() -> Sample {
    sample("imu", 102, 103)
}

/// A job of the brake that read the first sample.
fn reader(release: i64, start: i64, finish: i64) -> Job {
    Job { release: at(release), ..job(start, finish, &[first_sample()]) }
}

/// The brake's second job, which waited for the second sample in vain.
fn reader_that_gave_up() -> Job {
    Job { input_missing: true, ..reader(123, 123, 125) }
}

/// Each violation's cause and its words.
fn causes_in(mut watch: Watch, imu: &[Job], brake: &[Job]) -> Vec<String> {
    watch.hear("imu", imu.to_vec());
    watch.hear("brake", brake.to_vec());
    watch.judge_all();
    let names = [
        (Violation::UNKNOWN as u8, "UNKNOWN"),
        (Violation::LATE_RELEASE as u8, "LATE_RELEASE"),
        (Violation::OVERRUN as u8, "OVERRUN"),
        (Violation::SLOW_DELIVERY as u8, "SLOW_DELIVERY"),
        (Violation::MISSED_SAMPLE as u8, "MISSED_SAMPLE"),
        (Violation::UNGATED as u8, "UNGATED"),
        (Violation::HELD as u8, "HELD"),
    ];
    let in_words = |violation: Violation| {
        let (_, name) = names.iter().find(|(cause, _)| *cause == violation.cause).unwrap();
        format!("{name}: {}", violation.detail)
    };
    watch.monitor.take_violations().into_iter().map(in_words).collect()
}

fn causes(imu: &[Job], brake: &[Job]) -> Vec<String> {
    causes_in(Watch::imu_and_brake(), imu, brake)
}

fn brake_subscribes(bound: i64) -> Watch {
    let mut brake = subscription("brake", "imu");
    brake.inputs[0].max_age = Span::millis(bound);
    Watch::of([task("imu", &[]), brake])
}

#[test]
fn an_age_at_its_bound_is_not_stale() {
    assert!(causes(&[first_job()], &[reader(105, 105, 107)]).is_empty());
}

#[test]
fn a_stale_job_is_counted_and_published_with_its_age() {
    let mut watch = Watch::imu_and_brake();
    watch.hear("imu", [first_job()]);
    watch.hear("brake", [reader(103, 103, 110)]);
    watch.judge_all();
    watch.assert_state(State::Stale, "8ms is over 5ms: brake ran for 7ms, and its wcet is 2ms");
    assert_eq!(watch.first_edge().violations, 1);
    let [violation] = &watch.monitor.take_violations()[..] else { panic!("not one violation") };
    assert_eq!(violation.edge, "imu -> brake");
    let finish = i64::from(violation.stamp.nanosec);
    assert_eq!(in_millis(&[finish, violation.age_ns, violation.max_age_ns]), [110, 8, 5]);
}

#[test]
fn the_greatest_of_several_delays_is_blamed() {
    let overrun = "OVERRUN: brake ran for 5ms, and its wcet is 2ms";
    assert_eq!(causes(&[first_job()], &[reader(103, 105, 110)]), [overrun]);
    let late = "LATE_RELEASE: brake started 3ms late";
    assert_eq!(causes(&[first_job()], &[reader(103, 106, 110)]), [late]);
}

#[test]
fn a_delay_is_blamed_only_if_it_explains_the_whole_excess() {
    let late = "LATE_RELEASE: brake started 3ms late";
    assert_eq!(causes(&[first_job()], &[reader(105, 108, 110)]), [late]);
    assert_eq!(causes(&[first_job()], &[reader(106, 108, 110)]), [NO_EVIDENCE]);
}

#[test]
fn a_job_that_waited_for_a_slow_delivery_is_not_blamed_for_starting_late() {
    let waited = Job { release: at(100), ..job(108, 110, &[sample("imu", 102, 108)]) };
    let slow = "SLOW_DELIVERY: delivery took 6ms, and the latency is 1ms";
    assert_eq!(causes(&[first_job()], &[waited]), [slow]);
}

#[test]
fn only_the_part_of_a_delivery_beyond_the_latency_is_a_delay() {
    let brake = job(108, 110, &[sample("imu", 102, 105)]);
    assert_eq!(causes(&[first_job()], &[brake]), [NO_EVIDENCE]);
}

#[test]
fn the_time_of_a_take_is_no_evidence_of_a_slow_delivery() {
    let taken = Sample { received_is_upper_bound: true, ..sample("imu", 102, 108) };
    assert_eq!(causes(&[first_job()], &[job(108, 110, &[taken])]), [NO_EVIDENCE]);
}

#[test]
fn an_ungated_timer_is_blamed_for_its_phase() {
    let ungated = Job { gated: false, ..reader(110, 110, 112) };
    let any_phase = "UNGATED: brake is not held to a release, so it reads at any phase";
    assert_eq!(causes(&[first_job()], &[ungated]), [any_phase]);
}

#[test]
fn an_ungated_timer_is_not_blamed_for_a_newer_sample_that_did_not_reach_it() {
    let ungated = Job { gated: false, ..reader(130, 130, 132) };
    assert_eq!(causes(&[first_job(), job(120, 122, &[])], &[ungated]), [NONE_NEWER]);
}

#[test]
fn a_hold_is_blamed_only_if_it_explains_the_rest_of_the_excess() {
    let brake = [reader(109, 110, 112)];
    let held = "HELD: the sample waited 6ms for a release of brake";
    assert_eq!(causes_in(brake_subscribes(3), &[first_job()], &brake), [held]);
    assert_eq!(causes_in(brake_subscribes(2), &[first_job()], &brake), [NO_EVIDENCE]);
}

#[test]
fn a_sample_that_waited_for_its_release_was_held_though_a_newer_one_is_queued() {
    let imu = [first_job(), job(120, 122, &[])];
    let held = "HELD: the sample waited 27ms for a release of brake";
    assert_eq!(causes_in(brake_subscribes(5), &imu, &[reader(130, 130, 132)]), [held]);
}

#[test]
fn a_subscription_that_runs_on_arrival_is_blamed_for_neither_a_hold_nor_its_phase() {
    let on_arrival = Job { gated: false, ..reader(110, 110, 112) };
    assert_eq!(causes_in(brake_subscribes(5), &[first_job()], &[on_arrival]), [NO_EVIDENCE]);
}

#[test]
fn a_producer_that_finished_too_late_is_blamed_for_the_missing_sample() {
    let overran = job(120, 127, &[]);
    let overrun = "OVERRUN: imu ran for 7ms, and its wcet is 2ms";
    assert_eq!(causes(&[first_job(), overran], &[reader_that_gave_up()]), [overrun]);
    let started_late = Job { release: at(120), ..job(126, 128, &[]) };
    let late = "LATE_RELEASE: imu started 6ms late";
    assert_eq!(causes(&[first_job(), started_late], &[reader_that_gave_up()]), [late]);
}

#[test]
fn a_producer_that_kept_to_its_times_is_not_blamed() {
    assert_eq!(causes(&[first_job(), job(120, 122, &[])], &[reader_that_gave_up()]), [NONE_NEWER]);
}

#[test]
fn a_late_producer_that_still_finished_in_time_is_not_blamed() {
    let started_late = Job { release: at(115), ..job(120, 122, &[]) };
    assert_eq!(causes(&[first_job(), started_late], &[reader(124, 124, 126)]), [NONE_NEWER]);
}

#[test]
fn a_producers_job_whose_times_are_not_known_is_not_blamed() {
    let unseen = Job { observation: Observation::EndsUnseen, ..job(120, 127, &[]) };
    assert_eq!(causes(&[first_job(), unseen], &[reader_that_gave_up()]), [NONE_NEWER]);
}

#[test]
fn a_newer_sample_is_expected_only_once_its_latency_has_passed() {
    let imu = [first_job(), job(120, 122, &[])];
    assert_eq!(causes(&imu, &[reader(123, 123, 125)]), [NO_EVIDENCE]);
    assert_eq!(causes(&imu, &[reader(124, 124, 126)]), [NONE_NEWER]);
}

#[test]
fn a_later_job_shows_that_the_missing_sample_was_delivered_slowly() {
    let imu = [first_job(), job(120, 122, &[])];
    let later = job(130, 132, &[sample("imu", 122, 130)]);
    let slow = "SLOW_DELIVERY: delivery took 8ms, and the latency is 1ms";
    assert_eq!(causes(&imu, &[reader_that_gave_up(), later])[0], slow);
}

#[test]
fn a_skipped_release_is_a_missed_sample_unless_an_overrun_caused_it() {
    let after_a_skip = Job { skipped: 1, ..job(140, 142, &[]) };
    let missed = "MISSED_SAMPLE: a release of imu ran no job";
    assert_eq!(causes(&[first_job(), after_a_skip.clone()], &[reader_that_gave_up()]), [missed]);
    let overrun = "OVERRUN: imu ran for 42ms, and its wcet is 2ms";
    assert_eq!(causes(&[job(60, 102, &[]), after_a_skip], &[reader_that_gave_up()]), [overrun]);
}

#[test]
fn a_newer_sample_is_called_missed_only_when_two_jobs_did_not_find_it() {
    let imu = [first_job(), job(120, 122, &[])];
    let brake = [reader(104, 104, 106), reader(124, 124, 126), reader(144, 144, 146)];
    assert_eq!(causes(&imu, &brake), [NONE_NEWER, MISSED_TWICE]);
}

#[test]
fn a_sample_that_a_later_job_read_was_not_missed() {
    let imu = [first_job(), job(120, 122, &[])];
    let queued = job(164, 166, &[sample("imu", 122, 123)]);
    let brake = [reader(124, 124, 126), reader(144, 144, 146), queued];
    assert_eq!(causes(&imu, &brake)[1], NONE_NEWER);
}

#[test]
fn a_consumer_that_is_working_through_older_samples_has_missed_none() {
    let imu = [job(80, 82, &[]), first_job(), job(120, 122, &[])];
    let brake = [job(124, 126, &[sample("imu", 82, 83)]), reader(144, 144, 146)];
    assert_eq!(causes(&imu, &brake)[1], NONE_NEWER);
}

#[test]
fn a_sample_that_a_gate_in_the_same_node_may_be_holding_was_not_missed() {
    let cause_beside = |other: Task| {
        let watch = Watch::of([task("imu", &[]), task("brake", &["imu"]), other]);
        let imu = [first_job(), job(120, 122, &[])];
        causes_in(watch, &imu, &[reader(124, 124, 126), reader(144, 144, 146)]).remove(1)
    };
    let in_another_node = subscription("store", "imu");
    let in_the_same_node = Task { node: "/brake".into(), ..in_another_node.clone() };
    assert_eq!(cause_beside(in_the_same_node.clone()), NONE_NEWER);
    assert_eq!(cause_beside(Task { gated: false, ..in_the_same_node }), MISSED_TWICE);
    assert_eq!(cause_beside(in_another_node), MISSED_TWICE);
}
