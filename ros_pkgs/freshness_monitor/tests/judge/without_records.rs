//! Ages from the messages that the monitor takes for itself, where a node sends no records.

use freshness_monitor::{GraphFindings, SeenMessage, State};
use freshness_wire::Receipt;

use crate::watch::*;

fn see(watch: &mut Watch, topic: &str, receipt: Receipt, stamp: Option<i64>) {
    let stamp = stamp.map(|millis| Ok(at(millis).as_nanos()));
    watch.monitor.on_message(topic, SeenMessage { receipt, stamp }, watch.now);
}

fn brake_has_an_output() -> Watch {
    let mut watch = Watch::imu_and_brake();
    watch.monitor.see_edge(0, GraphFindings::default(), Some("/brake".into()));
    watch
}

#[test]
fn an_age_on_arrival_is_only_a_lower_bound_and_never_fresh() {
    let mut watch = Watch::imu_and_brake();
    see(&mut watch, "/imu", receipt(102, 103), Some(100));
    assert_eq!(watch.new_ages(), [3]);
    let edge = watch.first_edge();
    assert_eq!(edge.method, "from the header stamp to its arrival at the monitor");
    assert_eq!(edge.state, State::Unobserved as u8);
}

#[test]
fn a_message_that_is_already_too_old_on_arrival_is_stale() {
    let mut watch = Watch::imu_and_brake();
    see(&mut watch, "/imu", receipt(102, 110), None);
    watch.assert_state(State::Stale, "8ms is over 5ms: it was that old already when it arrived");
    let method = "from the instant of publishing to its arrival at the monitor";
    assert_eq!(watch.first_edge().method, method);
}

#[test]
fn the_monitors_own_delay_in_taking_a_message_is_no_part_of_its_age() {
    let mut watch = Watch::imu_and_brake();
    let taken_late = Receipt { received_is_upper_bound: true, ..receipt(102, 150) };
    see(&mut watch, "/imu", taken_late, Some(100));
    assert_eq!(watch.new_ages(), [2]);
}

#[test]
fn a_message_from_before_a_jump_of_the_clock_has_no_age() {
    let mut watch = Watch::imu_and_brake();
    watch.monitor.clock_jumped(at(102), watch.now);
    for published in [101, 102, 103] {
        see(&mut watch, "/imu", receipt(published, 104), None);
    }
    assert_eq!(watch.new_ages(), [2, 1]);
}

#[test]
fn a_consumer_is_taken_to_have_read_the_newest_sample_one_bcet_before_its_output() {
    let mut watch = brake_has_an_output();
    see(&mut watch, "/imu", receipt(102, 102), Some(100));
    see(&mut watch, "/imu", receipt(104, 104), Some(103));
    see(&mut watch, "/brake", receipt(104, 104), None);
    see(&mut watch, "/brake", receipt(105, 105), None);
    watch.judge_all();
    assert_eq!(watch.new_ages(), [4, 2]);
    assert_eq!(watch.first_edge().method, "from the header stamp to the consumer's output");
}

#[test]
fn an_output_from_before_the_first_sample_has_no_age() {
    let mut watch = brake_has_an_output();
    see(&mut watch, "/brake", receipt(100, 100), None);
    see(&mut watch, "/imu", receipt(102, 102), None);
    watch.judge_all();
    assert!(watch.new_ages().is_empty());
}

#[test]
fn a_finish_that_is_only_estimated_from_an_output_gives_way_to_the_header_stamp() {
    let mut watch = Watch::three_in_a_row();
    watch.monitor.see_edge(1, GraphFindings::default(), Some("/filter".into()));
    watch.hear("brake", [job(106, 108, &[sample("filter", 105, 106)])]);
    see(&mut watch, "/filter", receipt(105, 105), Some(104));
    watch.judge_all();
    assert_eq!(watch.new_ages(), [4]);
    assert_eq!(watch.first_edge().method, "from the header stamp to the consumer's finish");
}
