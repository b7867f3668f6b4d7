//! When a job is judged, and whether its age is counted.

use freshness_monitor::State;
use freshness_wire::{Job, Observation};

use crate::watch::*;

fn brake_job() -> Job {
    job(103, 105, &[sample("imu", 101, 102)])
}

#[test]
fn an_age_runs_from_the_producers_finish_and_not_from_its_publishing() {
    let mut watch = Watch::imu_and_brake();
    watch.hear("imu", [job(100, 102, &[])]);
    watch.hear("brake", [brake_job()]);
    watch.judge_all();
    assert_eq!(watch.new_ages(), [3]);
    assert_eq!(watch.first_edge().method, "from the producer's finish to the consumer's finish");
    watch.assert_state(State::Fresh, "within 5ms");
}

#[test]
fn a_job_is_judged_once_and_250_ms_after_its_record_came() {
    let mut watch = Watch::imu_and_brake();
    watch.hear("imu", [job(100, 101, &[])]);
    watch.hear("brake", [brake_job()]);
    watch.judge_after(249);
    assert!(watch.new_ages().is_empty());
    watch.judge_after(1);
    assert_eq!(watch.new_ages(), [4]);
    watch.judge_all();
    assert!(watch.new_ages().is_empty());
}

#[test]
fn a_job_waits_for_the_late_record_of_its_producer() {
    let mut watch = Watch::imu_and_brake();
    watch.hear("imu", [job(80, 82, &[])]);
    watch.hear("brake", [brake_job()]);
    watch.judge_after(300);
    watch.hear("imu", [job(100, 102, &[])]);
    watch.judge_after(249);
    assert!(watch.new_ages().is_empty());
    watch.judge_after(1);
    assert_eq!(watch.new_ages(), [3]);
}

#[test]
fn a_producers_record_that_never_comes_is_given_up_after_700_ms() {
    let mut watch = Watch::imu_and_brake();
    watch.hear("imu", [job(80, 82, &[])]);
    watch.hear("brake", [brake_job()]);
    watch.judge_after(699);
    assert!(watch.new_ages().is_empty());
    watch.judge_after(1);
    assert_eq!(watch.new_ages(), [4]);
    assert_eq!(
        watch.first_edge().method,
        "from the instant of publishing to the consumer's finish"
    );
}

#[test]
fn a_producer_that_sends_no_records_is_not_waited_for() {
    let mut watch = Watch::imu_and_brake();
    watch.hear("brake", [brake_job()]);
    watch.judge_after(250);
    assert_eq!(watch.new_ages(), [4]);
}

#[test]
fn the_tasks_of_a_loop_do_not_wait_for_each_other() {
    let mut watch = Watch::two_in_a_loop();
    watch.hear("planner", [job(100, 102, &[]), job(106, 108, &from("motor", 105))]);
    watch.hear(
        "motor",
        [job(103, 105, &from("planner", 102)), job(109, 112, &from("planner", 108))],
    );
    watch.judge_after(250);
    let ages = watch.monitor.take_ages();
    let ages: Vec<_> = ages.iter().map(|(_, edge)| in_millis(&edge.age_ns)).collect();
    assert_eq!(ages, [vec![3], vec![3, 4]]);
}

#[test]
fn only_jobs_that_start_after_a_reset_are_counted() {
    let mut watch = Watch::imu_and_brake();
    watch.hear("imu", [job(100, 102, &[])]);
    let read = from("imu", 102);
    watch.hear("brake", [job(102, 103, &read), job(103, 105, &read)]);
    watch.monitor.reset_statistics(at(103));
    watch.judge_all();
    assert_eq!(watch.new_ages(), [3]);
}

#[test]
fn a_job_whose_finish_is_not_seen_has_no_age() {
    let mut watch = Watch::imu_and_brake();
    watch.hear("imu", [job(100, 102, &[])]);
    watch.hear("brake", [Job { observation: Observation::EndsUnseen, ..brake_job() }]);
    watch.judge_all();
    assert!(watch.new_ages().is_empty());
    let why = Observation::EndsUnseen.cause().unwrap();
    watch.assert_state(State::Unobserved, &format!("brake {why}"));
}

#[test]
fn an_edge_stays_fresh_for_as_long_as_new_samples_reach_its_consumer() {
    let mut watch = Watch::imu_and_brake();
    for start in (100..7100).step_by(700) {
        watch.hear("imu", [job(start, start + 2, &[])]);
        watch.hear("brake", [job(start + 3, start + 5, &[sample("imu", start + 2, start + 3)])]);
        watch.judge_all();
    }
    watch.assert_state(State::Fresh, "within 5ms");
}
