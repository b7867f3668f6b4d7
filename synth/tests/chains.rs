//! Named chains, what is lowered first, and where a feedback loop is cut.

mod common;

use common::*;
use freshness_synth::System;
use freshness_synth::chains::Graph;
use freshness_synth::explain::{LooserBound, Suggestion};

/// On one core, only one of the two sensors can end just as the brake starts.
fn two_sensors(chain: &str) -> System {
    described_with(
        &format!("chains: [{chain}],"),
        1,
        "imu: {wcet: 2ms, bcet: 2ms, period: 20ms}, vision: {wcet: 10ms, bcet: 10ms, period: 20ms},
         brake: {wcet: 1ms, bcet: 1ms, period: 20ms}",
        "{from: imu, to: brake, max_age: 50ms}, {from: vision, to: brake, max_age: 50ms}",
    )
}

#[test]
fn a_named_chain_is_lowered_before_the_sum_of_all() {
    let latencies = |chain| {
        let system = two_sensors(chain);
        let schedule = search(&system).unwrap();
        [0, 1].map(|edge| usual_latency(&system, &schedule, &[edge]))
    };
    assert_eq!(latencies(""), [ms(2 + 1), ms(10 + 2 + 1)]);
    assert_eq!(latencies("{name: see, path: [vision, brake], max_age: 1s}")[1], ms(10 + 1));
}

#[test]
fn a_chains_bound_is_met_or_else_named_with_the_least_that_works() {
    let bounded =
        |ms| two_sensors(&format!("{{name: see, path: [vision, brake], max_age: {ms}ms}}"));
    assert_eq!(search(&bounded(11)).unwrap().worst_latency(&bounded(11), &[1]), ms(11));

    let explanation = search(&bounded(10)).unwrap_err();
    assert!(explanation.proved);
    let bound = LooserBound { edge: "chain see".into(), max_age_ns: ms(11) };
    assert_eq!(explanation.suggestions, [Suggestion::Bounds(vec![bound])]);
}

#[test]
fn a_stored_schedule_has_each_chains_latencies_and_a_false_one_is_refuted() {
    let system = two_sensors("{name: see, path: [vision, brake], max_age: 1s}");
    let mut stored = as_json(&system, &search(&system).unwrap());
    let chain = &mut stored["chains"][0];
    assert_eq!((&chain["name"], &chain["tasks"][0]), (&"see".into(), &"vision".into()));
    assert_eq!([&chain["usual_latency_ns"], &chain["worst_latency_ns"]], [11_000_000; 2]);

    chain["worst_latency_ns"] = 10_000_000.into();
    stored["chains"][1]["worst_latency_ns"] = "an unnamed chain claims nothing".into();
    let fault = "chain see: the file claims 10ms, but the age may reach 11ms";
    assert_eq!(checked(&system, &stored).unwrap_err(), [fault]);
}

fn actuators(system: &System) -> Vec<&str> {
    Graph::of(system).actuators().map(|task| system.tasks[task].name.as_str()).collect()
}

#[test]
fn a_feedback_loop_is_cut_after_its_actuator_in_whatever_order_it_is_listed() {
    let mut names = ["lidar", "planner", "motor", "odometry"];
    for _ in 0..names.len() {
        names.rotate_left(1);
        let tasks = names.map(|name| format!("{name}: {{wcet: 1ms, period: 20ms}}")).join(",");
        let system = described_with(
            "chains: [{name: stop, path: [lidar, planner, motor], max_age: 1s}],",
            1,
            &tasks,
            "{from: lidar, to: planner, max_age: 1s}, {from: planner, to: motor, max_age: 1s},
             {from: motor, to: odometry, max_age: 1s}, {from: odometry, to: planner, max_age: 1s}",
        );
        assert_eq!(actuators(&system), ["motor"], "{names:?}");
    }
}

#[test]
fn an_actuator_may_have_a_second_input() {
    let tasks = ["odometry", "teleop", "control", "motor"];
    let system = described(
        1,
        &tasks.map(|name| format!("{name}: {{wcet: 1ms, period: 20ms}}")).join(","),
        "{from: odometry, to: control, max_age: 1s}, {from: control, to: motor, max_age: 1s},
         {from: teleop, to: motor, max_age: 1s}, {from: motor, to: odometry, max_age: 1s}",
    );
    assert_eq!(actuators(&system), ["motor"]);
}

#[test]
fn with_no_named_chain_the_node_that_both_drives_and_senses_shows_the_cut() {
    let system = described(
        1,
        "lidar: {wcet: 1ms, period: 20ms}, planner: {wcet: 1ms, period: 20ms},
         motor: {wcet: 1ms, trigger: data, node: /base}, odometry: {wcet: 1ms, period: 20ms, node: /base}",
        "{from: lidar, to: planner, max_age: 1s}, {from: planner, to: motor, max_age: 1s},
         {from: motor, to: odometry, max_age: 1s}, {from: odometry, to: planner, max_age: 1s}",
    );
    assert_eq!(actuators(&system), ["motor"]);
}
