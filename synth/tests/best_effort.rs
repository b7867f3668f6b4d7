//! What there is to be had where no schedule meets every bound.

mod common;

use common::*;
use freshness_synth::explain::{Suggestion, late_jobs, not_guaranteed};
use freshness_synth::{Bound, Span, System};

fn aeb_with_bounds(cores: usize, bounds: [i64; 2]) -> System {
    let mut system = aeb(cores);
    for (edge, bound) in system.edges.iter_mut().zip(bounds) {
        edge.max_age = ms(bound);
    }
    system
}

#[test]
fn where_every_bound_can_be_met_the_best_effort_is_that_schedule() {
    let system = aeb(2);
    assert!(at_best(&system).is_guaranteed());
    assert_eq!(at_best(&system).timetable(), search(&system).unwrap().timetable());
}

#[test]
fn one_bound_that_is_out_of_reach_costs_no_other_its_guarantee() {
    let system = aeb_with_bounds(2, [1, 2]);
    let schedule = at_best(&system);
    assert_eq!([schedule.worst_age(0), schedule.worst_age(1)], [ms(2), ms(2)]);
    let [unproven] = &not_guaranteed(&system, &schedule)[..] else { panic!("not just one") };
    assert_eq!(unproven.0, Bound::Edge(0));
    assert!(unproven.1.starts_with("it may reach 2ms, and no schedule keeps it below 2ms"));
}

#[test]
fn of_two_bounds_in_conflict_one_is_guaranteed() {
    let system = aeb_with_bounds(1, [2, 2]);
    assert_eq!(Vec::from_iter(at_best(&system).unproven_bounds()).len(), 1);
}

#[test]
fn a_load_above_the_cores_at_worst_gets_the_usual_latency_and_no_priorities() {
    let system = described(
        1,
        "a: {bcet: 2ms, typical: 2ms, wcet: 15ms, period: 20ms},
         b: {typical: 3ms, wcet: 15ms, period: 20ms}",
        "{from: a, to: b, max_age: 1s}",
    );
    assert!(search(&system).unwrap_err().proved);
    let schedule = at_best(&system);
    assert_eq!(usual_latency(&system, &schedule, &[0]), ms(2 + 3));
    assert!(!schedule.needs_preemption());
    let reason = &not_guaranteed(&system, &schedule)[0].1;
    assert!(reason.starts_with("at their worst-case times") && reason.contains("1.5"), "{reason}");
    assert_eq!(late_jobs(&system, &schedule), [reason.as_str()]);
}

#[test]
fn an_overload_on_one_host_leaves_the_bounds_of_another_guaranteed() {
    let system = described_with(
        "hosts: {rear: {cores: 1}},",
        1,
        "a: {wcet: 15ms, period: 20ms}, b: {wcet: 15ms, period: 20ms},
         c: {wcet: 1ms, period: 20ms, host: rear}, d: {wcet: 1ms, period: 20ms, host: rear}",
        "{from: a, to: b, max_age: 1s}, {from: c, to: d, max_age: 5ms}",
    );
    assert_eq!(Vec::from_iter(at_best(&system).unproven_bounds()), [Bound::Edge(0)]);
}

#[test]
fn a_stored_best_effort_marks_what_is_unproven_and_is_refuted_without_the_marks() {
    let system = aeb_with_bounds(2, [1, 20]);
    let mut stored = as_json(&system, &at_best(&system));
    assert_eq!([&stored["guaranteed"], &stored["edges"][0]["guaranteed"]], [false; 2]);
    assert!(stored["edges"][0]["reason"].is_string() && stored["edges"][1]["guaranteed"].is_null());
    assert_eq!(
        Vec::from_iter(checked(&system, &stored).unwrap().unproven_bounds()),
        [Bound::Edge(0)]
    );

    stored["edges"][0]["guaranteed"] = true.into();
    assert!(checked(&system, &stored).unwrap_err()[0].contains("imu -> brake"));
}

#[test]
fn a_search_finds_again_what_a_trial_found_with_the_bound_lifted() {
    let mut system = described(
        2,
        "t0: {wcet: 5ms, rate: 100Hz},
         t1: {wcet: 1ms, typical: 250us, rate: 50Hz, trigger: loop, executor: e},
         t2: {wcet: 5ms, bcet: 5ms, rate: 30Hz, max_wait: 2ms, executor: e},
         t3: {wcet: 1ms, typical: 250us, rate: 30Hz, gate: false, executor: e}",
        "{from: t0, to: t1, max_age: 25ms}, {from: t1, to: t2, max_age: 10ms},
         {from: t1, to: t3, max_age: 10ms}, {from: t0, to: t3, latency: 1ms, max_age: 200ms}",
    );
    let explanation = search(&system).unwrap_err();
    let Suggestion::Bounds(bounds) = &explanation.suggestions[0] else { panic!("{explanation}") };
    for looser in bounds {
        let bound = system.bounds().find(|&bound| system.bound_name(bound) == looser.edge).unwrap();
        system.set_max_age(bound, looser.max_age_ns);
    }
    assert!(search(&system).is_ok(), "{explanation}");
}

#[test]
fn a_suggested_bound_works_and_one_a_step_tighter_does_not() {
    let explanation = search(&aeb_with_bounds(1, [1, 1])).unwrap_err();
    let Suggestion::Bounds(bounds) = &explanation.suggestions[0] else { panic!("{explanation}") };
    assert_eq!(Vec::from_iter(bounds.iter().map(|bound| bound.max_age_ns)), all_ms([2, 4]));

    let mut system = aeb_with_bounds(1, [2, 4]);
    assert!(search(&system).is_ok());
    system.edges[1].max_age = Span::micros(3900);
    assert!(search(&system).is_err());
}
