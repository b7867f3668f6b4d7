//! The guarantees that a robot gets under Linux's default scheduler.

mod common;

use common::*;
use freshness_synth::verify::Scheduler;
use freshness_synth::{Bound, Span};

#[test]
fn a_heavy_thread_delays_a_light_one_by_no_more_than_the_light_ones_own_work() {
    let system = described(
        1,
        "map: {typical: 50ms, wcet: 60ms, period: 200ms, gate: false},
         bumper: {bcet: 1ms, wcet: 1ms, period: 10ms}, stop: {wcet: 1ms, trigger: data}",
        "{from: bumper, to: stop, max_age: 3ms}",
    );
    let schedule = search(&system).unwrap();
    assert_eq!(schedule.scheduler(), Scheduler::Fair);
    assert_eq!(schedule.worst_age(0), ms(2));
}

#[test]
fn a_task_with_no_bound_voids_only_the_bounds_that_rest_on_it() {
    let system = described(
        2,
        "scan: {wcet: 1ms, period: 20ms}, slam: {typical: 5ms, wcet: 90ms, trigger: data},
         imu: {wcet: 1ms, period: 20ms}, brake: {wcet: 1ms, period: 20ms}",
        "{from: scan, to: slam, max_age: 1s}, {from: imu, to: brake, max_age: 10ms}",
    );
    let schedule = at_best(&system);
    assert!(schedule.is_unbounded(1));
    assert_eq!(Vec::from_iter(schedule.unproven_bounds()), [Bound::Edge(0)]);
}

#[test]
fn subscriptions_that_trigger_one_another_end_within_their_threads_busy_period() {
    let stage = "{bcet: 1ms, typical: 2ms, wcet: 12ms, trigger: data, executor: e}";
    let system = described(
        2,
        &format!(
            "lidar: {{wcet: 1ms, period: 100ms}}, a: {stage}, b: {stage}, c: {stage}, d: {stage},
             tick: {{wcet: 5ms, period: 100ms, gate: false, executor: e}}"
        ),
        "{from: lidar, to: a, max_age: 1s}, {from: a, to: b, max_age: 1s},
         {from: a, to: c, max_age: 1s}, {from: c, to: d, max_age: 1s}",
    );
    let schedule = search(&system).unwrap();
    let latency = schedule.worst_latency(&system, &[0, 2, 3]);
    assert!((ms(1 + 4 * 12 + 5)..ms(100)).contains(&latency), "{latency}");
}

#[test]
fn a_bound_is_a_suggestion_only_until_the_user_changes_it() {
    let with = |bound: &str| {
        described(
            1,
            "a: {typical: 1ms, wcet: 8ms, period: 20ms}, b: {typical: 1ms, wcet: 8ms, period: 20ms}",
            &format!("{{from: a, to: b, {bound}}}"),
        )
    };
    let suggested = with("max_age: 3ms, suggested: 3ms");
    let schedule = search(&suggested).unwrap();
    assert!(schedule.is_acceptable() && !schedule.is_guaranteed());
    assert_eq!(usual_latency(&suggested, &schedule, &[0]), ms(2));
    assert!(search(&with("max_age: 4ms, suggested: 3ms")).is_err());
}

#[test]
fn chains_that_only_run_on_arrival_are_not_packed_back_to_back() {
    let chain = |name: &str| {
        let times = "bcet: 1ms, typical: 1ms, wcet: 2ms";
        format!("{name}0: {{{times}, period: 30ms}}, {name}1: {{{times}, trigger: data}},")
    };
    let edge = |name: &str| format!("{{from: {name}0, to: {name}1, max_age: 1s}},");
    let names = ["a", "b", "c"];
    let system = described(1, &names.map(chain).concat(), &names.map(edge).concat());
    let offsets = offsets(at_best(&system).timetable());
    for (one, other) in [(0, 2), (0, 4), (2, 4)] {
        let gap: Span = (offsets[one] - offsets[other]).modulo(ms(30));
        assert!((ms(6)..=ms(24)).contains(&gap), "{offsets:?}");
    }
}

#[test]
fn suggested_bounds_excuse_an_overload_at_the_worst_times_but_not_at_the_usual_ones() {
    let with = |typical: &str| {
        let tasks = format!(
            "a: {{wcet: 1ms, period: 20ms}}, b: {{typical: {typical}, wcet: 50ms, period: 20ms}}"
        );
        described(2, &tasks, "{from: a, to: b, max_age: 1s, suggested: 1s}")
    };
    assert!(!search(&with("5ms")).unwrap().is_guaranteed());
    assert!(search(&with("30ms")).unwrap_err().proved);
}
