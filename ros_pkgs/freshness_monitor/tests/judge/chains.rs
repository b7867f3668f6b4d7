//! Ages from a sensor to an actuator.

use crate::watch::*;

/// Each chain's name and its ages.
fn chains(watch: &mut Watch) -> Vec<(String, Vec<i64>)> {
    watch.judge_all();
    let chains = watch.monitor.report(watch.now).status.chains.into_iter();
    chains
        .map(|chain| {
            (format!("{} to {}", chain.sensor, chain.actuator), in_millis(&chain.new_ages_ns))
        })
        .collect()
}

fn hear_one_pass(watch: &mut Watch) {
    watch.hear("imu", [job(100, 102, &[])]);
    watch.hear("filter", [job(103, 105, &[sample("imu", 102, 103)])]);
    watch.hear("brake", [job(106, 109, &[sample("filter", 105, 106)])]);
}

#[test]
fn a_chains_age_runs_from_its_sensors_finish_to_its_actuators() {
    let mut watch = Watch::three_in_a_row();
    hear_one_pass(&mut watch);
    assert_eq!(chains(&mut watch), [("imu to brake".into(), vec![7])]);
}

#[test]
fn a_reset_drops_a_chain_only_if_its_actuator_had_started() {
    for (reset, expected) in [(106, 1), (107, 0)] {
        let mut watch = Watch::three_in_a_row();
        hear_one_pass(&mut watch);
        watch.monitor.reset_statistics(at(reset));
        assert_eq!(chains(&mut watch).len(), expected, "reset at {reset}");
    }
}

#[test]
fn where_a_sensors_data_comes_by_two_ways_the_older_counts() {
    let brake = task("brake", &["imu", "filter"]);
    let mut watch = Watch::of([task("imu", &[]), task("filter", &["imu"]), brake]);
    watch.hear("imu", [job(100, 102, &[]), job(120, 122, &[])]);
    watch.hear("filter", [job(103, 105, &[sample("imu", 102, 103)])]);
    watch.hear("brake", [job(123, 125, &[sample("filter", 105, 106), sample("imu", 122, 123)])]);
    assert_eq!(chains(&mut watch), [("imu to brake".into(), vec![23])]);
}

#[test]
fn each_sensor_of_an_actuator_has_a_chain_of_its_own() {
    let brake = task("brake", &["imu", "vision"]);
    let mut watch = Watch::of([task("imu", &[]), task("vision", &[]), brake]);
    watch.hear("imu", [job(100, 102, &[])]);
    watch.hear("vision", [job(99, 101, &[])]);
    watch.hear("brake", [job(103, 105, &[sample("vision", 101, 102), sample("imu", 102, 103)])]);
    let expected = [("imu to brake".into(), vec![3]), ("vision to brake".into(), vec![4])];
    assert_eq!(chains(&mut watch), expected);
}

#[test]
fn data_that_goes_round_a_loop_does_not_grow_older() {
    let mut watch = Watch::two_in_a_loop();
    watch.hear("planner", [job(100, 102, &[]), job(120, 122, &from("motor", 105))]);
    watch.hear(
        "motor",
        [job(103, 105, &from("planner", 102)), job(123, 125, &from("planner", 122))],
    );
    assert_eq!(chains(&mut watch), [("planner to motor".into(), vec![3, 3])]);
}

#[test]
fn an_actuators_jitter_is_how_far_its_finishes_are_from_a_period_apart() {
    let mut watch = Watch::imu_and_brake();
    watch.hear("imu", [job(100, 102, &[])]);
    watch.hear("brake", [103, 123, 146, 163].map(|start| job(start, start + 1, &from("imu", 102))));
    watch.judge_all();
    let chain = watch.monitor.report(watch.now).status.chains.remove(0);
    assert_eq!(in_millis(&chain.new_gap_errors_ns), [0, 3, 3]);
    assert_eq!(in_millis(&[chain.jitter_ns]), [3]);
}
