//! Only the producer's own samples count, on a topic that others publish too.

use freshness_monitor::State;
use freshness_wire::{Callback, Header, Sample, Task};

use crate::watch::*;

const HIDDEN: &str =
    "another callback of the producer's node publishes /imu too, and hides its samples";

fn sent_by(publisher: u64, published: i64) -> Sample {
    Sample { publisher, ..sample("imu", published, published) }
}

fn brake_reads_of_two_publishers(inputs: &[Sample]) -> Watch {
    let mut watch = Watch::imu_and_brake();
    watch.monitor.see_publishers("/imu", vec![(1, "/imu".into()), (2, "/spare".into())]);
    watch.hear("imu", [job(100, 102, &[])]);
    watch.hear("brake", [job(120, 122, inputs)]);
    watch.judge_all();
    watch
}

fn publishing(name: &str, topic: &str) -> Callback {
    Callback { outputs: vec![topic.into()], ..Callback::timer(name, PERIOD) }
}

fn imu_node(callbacks: &[Callback]) -> Header {
    Header { callbacks: callbacks.to_vec(), ..header("imu") }
}

/// The brake reads a sample that the IMU's node published at 110, after the IMU's job.
fn read_a_stray_sample(mut watch: Watch, imu_node: Header) -> Watch {
    watch.hear_from(imu_node, [job(100, 102, &[])]);
    watch.hear("brake", [job(111, 113, &[sample("imu", 110, 111)])]);
    watch.judge_all();
    watch
}

#[test]
fn another_nodes_newer_sample_does_not_make_an_edge_fresh() {
    let mut watch = brake_reads_of_two_publishers(&[sent_by(1, 102), sent_by(2, 119)]);
    assert_eq!(watch.new_ages(), [20]);
}

#[test]
fn a_job_that_read_only_another_nodes_sample_has_no_age() {
    let mut watch = brake_reads_of_two_publishers(&[sent_by(2, 119)]);
    watch.assert_state(State::Unobserved, "nothing has been measured yet");
}

#[test]
fn a_sample_of_an_unknown_sender_makes_the_edge_unobserved() {
    let mut watch = brake_reads_of_two_publishers(&[sent_by(77, 119)]);
    let why = "several nodes publish /imu, and this middleware does not say whose a message is";
    watch.assert_state(State::Unobserved, why);
}

#[test]
fn a_sample_of_another_callback_in_the_producers_node_makes_the_edge_unobserved() {
    let callbacks =
        [publishing("imu", "/imu"), publishing("bias", "/imu"), publishing("log", "/log")];
    let mut watch = read_a_stray_sample(Watch::imu_and_brake(), imu_node(&callbacks));
    watch.assert_state(State::Unobserved, HIDDEN);
}

#[test]
fn the_system_file_can_show_that_another_callback_publishes_the_topic() {
    let bias = Task { node: "/imu".into(), outputs: vec!["/imu".into()], ..task("bias", &[]) };
    let watch = Watch::of([task("imu", &[]), task("brake", &["imu"]), bias]);
    let callbacks = [publishing("imu", "/imu"), Callback::timer("bias", PERIOD)];
    read_a_stray_sample(watch, imu_node(&callbacks)).assert_state(State::Unobserved, HIDDEN);
}

#[test]
fn a_sample_of_another_thread_in_the_producers_node_makes_the_edge_unobserved() {
    let outputs_elsewhere = vec!["/imu".into()];
    let node = Header { outputs_elsewhere, ..imu_node(&[publishing("imu", "/imu")]) };
    read_a_stray_sample(Watch::imu_and_brake(), node).assert_state(State::Unobserved, HIDDEN);
}

#[test]
fn a_sample_is_the_producers_if_nothing_else_in_its_node_could_have_sent_it() {
    let own_topics = imu_node(&[publishing("imu", "/imu"), publishing("log", "/log")]);
    let hands_over = Header { outputs_elsewhere: vec!["/imu".into()], ..header("imu") };
    let subscription = Callback::subscription("on_frame", "/frame");
    let not_a_task = imu_node(&[Callback { outputs: vec!["/imu".into()], ..subscription }]);
    for node in [own_topics, hands_over, not_a_task] {
        let mut watch = read_a_stray_sample(Watch::imu_and_brake(), node.clone());
        assert_eq!(watch.new_ages(), [3], "{node:?}");
    }
}

#[test]
fn a_sample_published_during_the_producers_job_is_its_own() {
    let mut watch = Watch::imu_and_brake();
    let callbacks = [publishing("imu", "/imu"), publishing("bias", "/imu")];
    watch.hear_from(imu_node(&callbacks), [job(100, 102, &[])]);
    watch.hear("brake", [job(103, 105, &[sample("imu", 101, 102)])]);
    watch.judge_all();
    assert_eq!(watch.new_ages(), [3]);
}

#[test]
fn a_subscriptions_job_on_another_callbacks_message_hides_nothing() {
    let mut watch = Watch::of([task("imu", &[]), subscription("brake", "imu")]);
    watch.hear("brake", [job(103, 105, &[sample("imu", 102, 103)])]);
    let callbacks = [publishing("imu", "/imu"), publishing("bias", "/imu")];
    let mut watch = read_a_stray_sample(watch, imu_node(&callbacks));
    assert_eq!(watch.new_ages(), [3]);
    watch.assert_state(State::Fresh, "within 5ms");
}

#[test]
fn what_a_join_publishes_at_its_timeout_makes_the_edge_unobserved() {
    let join_topics = vec!["/left".into(), "/right".into()];
    let join = Task { join_topics, ..subscription("imu", "left") };
    let mut watch = Watch::of([subscription("brake", "imu"), join, task("left", &[])]);
    watch.hear("brake", [job(103, 105, &[sample("imu", 102, 103)])]);
    let on_left =
        Callback { outputs: vec!["/imu".into()], ..Callback::subscription("imu", "/left") };
    let node = imu_node(&[on_left, publishing("timeout", "/imu")]);
    read_a_stray_sample(watch, node).assert_state(State::Unobserved, HIDDEN);
}
