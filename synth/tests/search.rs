//! What the search handles, and how it explains a failure.

mod common;

use common::*;
use freshness_synth::explain::{LooserBound, Suggestion};
use freshness_synth::verify::verify;
use freshness_synth::{Allow, Span, System, synthesise};

#[test]
fn aeb_gets_the_least_possible_ages_without_privileges() {
    for (cores, least) in [(1, [2, 4]), (2, [2, 2])] {
        let schedule = search(&aeb(cores)).unwrap();
        assert_eq!([schedule.worst_age(0), schedule.worst_age(1)], least.map(ms));
        assert!(!schedule.needs_preemption());
    }
}

#[test]
fn deadlines_show_the_slack() {
    let schedule = search(&aeb(2)).unwrap();
    assert_eq!(offsets(schedule.timetable()), all_ms([8, 0, 11]));
    assert_eq!(schedule.analysis().timing.tasks[2].slack(), ms(3));
}

#[test]
fn a_margin_counts_in_the_producer_and_the_consumer() {
    let system = System { margin: Span::micros(500), ..aeb(2) };
    assert_eq!(search(&system).unwrap().worst_age(0), ms(3));
}

#[test]
fn a_feedback_loop_shares_one_period_among_its_edges() {
    let schedule = search(&system(1, &[(2, 10), (3, 10)], &[(0, 1, 0, 4), (1, 0, 0, 7)])).unwrap();
    assert_eq!(schedule.summed_age(), ms(10));
    let explanation =
        first(&system(1, &[(2, 10), (3, 10)], &[(0, 1, 0, 4), (1, 0, 0, 5)])).unwrap_err();
    assert!(explanation.proved && explanation.conflicting_edges.len() == 2);
}

#[test]
fn a_pinned_offset_is_kept_even_beyond_the_period() {
    let mut system = aeb(2);
    system.tasks[2].pinned_offset = Some(ms(23));
    assert_eq!(offsets(search(&system).unwrap().timetable()), all_ms([0, 12, 23]));
}

#[test]
fn tied_sensors_share_an_offset() {
    let system = described(
        2,
        "left: {wcet: 2ms}, right: {wcet: 5ms, same_offset_as: left}, pair: {wcet: 1ms, rate: 50Hz}",
        "{from: left, to: pair, max_age: 9ms}, {from: right, to: pair, max_age: 9ms}",
    );
    assert_eq!(offsets(search(&system).unwrap().timetable()), all_ms([0, 0, 5]));
}

#[test]
fn an_ungated_driver_is_taken_at_its_worst_phase_and_its_subscriber_runs_on_arrival() {
    let system = described(
        3,
        "driver: {wcet: 1ms, bcet: 1ms, period: 10ms, gate: false}, poll: {wcet: 2ms, period: 10ms},
         react: {wcet: 2ms, trigger: data}",
        "{from: driver, to: poll, latency: 1ms, max_age: 13ms}, {from: driver, to: react, latency: 1ms, max_age: 3ms}",
    );
    let schedule = search(&system).unwrap();
    assert_eq!([schedule.worst_age(0), schedule.worst_age(1)], [ms(13), ms(3)]);
}

#[test]
fn a_subscription_takes_its_period_from_its_trigger_and_needs_a_new_sample_each_time() {
    let system = described(
        2,
        "a: {wcet: 4ms, period: 10ms}, b: {wcet: 1ms, trigger: data}",
        "{from: a, to: b, max_age: 50ms}",
    );
    assert_eq!(system.tasks[1].period, ms(10));
    assert!(
        verify(&system, at(&system, &[0, 2])).is_err(),
        "at 2 ms the sample may or may not be there"
    );
    assert_eq!(offsets(search(&system).unwrap().timetable()), all_ms([0, 4]));
}

#[test]
fn a_job_longer_than_the_shortest_period_gets_priorities_only_if_they_are_allowed() {
    let system = system(1, &[(1, 5), (1, 5), (20, 100)], &[(0, 1, 0, 1), (2, 1, 0, 110)]);
    let cure = Allow { priorities: true, uneven_periods: false };
    assert!(search(&system).unwrap_err().suggestions.contains(&Suggestion::Allow(cure.words())));
    assert!(!at_best(&system).needs_preemption());
    assert!(search(&System { allow: cure, ..system }).unwrap().needs_preemption());
}

#[test]
fn per_job_offsets_beat_any_static_offset_but_only_if_they_are_allowed() {
    let system = system(2, &[(1, 4), (1, 6)], &[(0, 1, 0, 1)]);
    let cure = Allow { priorities: false, uneven_periods: true };
    assert!(search(&system).unwrap_err().suggestions.contains(&Suggestion::Allow(cure.words())));
    assert!(at_best(&system).timetable().iter().all(|cadence| cadence.slots.len() == 1));

    let schedule = search(&System { allow: cure, ..system }).unwrap();
    assert!(schedule.timetable().iter().any(|cadence| cadence.slots.len() > 1));
    assert!(!schedule.needs_preemption());
}

#[test]
fn a_fast_timer_beside_two_heavy_ones_keeps_its_period() {
    let system = described(
        2,
        "control: {period: 10ms, bcet: 120us, typical: 190us, wcet: 1ms},
         mapper: {period: 100ms, bcet: 55ms, typical: 63ms, wcet: 65ms},
         planner: {period: 100ms, bcet: 51ms, typical: 59ms, wcet: 62ms}",
        "{from: planner, to: control, latency: 1.5ms, max_age: 79ms},
         {from: mapper, to: planner, latency: 1.1ms, max_age: 120ms}",
    );
    let schedule = at_best(&system);
    assert_eq!(schedule.timetable()[0].slots.len(), 1);
    assert!(!schedule.needs_preemption());
}

#[test]
fn thirty_beside_a_hundred_and_seven_hertz_gets_an_answer() {
    for cores in 1..=3 {
        let system = described(
            cores,
            "camera: {wcet: 5ms, rate: 30Hz}, control: {wcet: 1ms, rate: 100Hz}, plan: {wcet: 20ms, rate: 7Hz}",
            "{from: camera, to: plan, max_age: 90ms}, {from: plan, to: control, max_age: 200ms}",
        );
        assert!(first(&system).is_ok());
    }
}

#[test]
fn a_long_search_reports_its_progress() {
    let mut percents = Vec::new();
    synthesise(&aeb(1), Default::default(), &mut |progress| percents.push(progress.percent))
        .unwrap();
    assert!(percents.contains(&50) && percents.contains(&100));
}

#[test]
fn a_bound_below_the_floor_is_proved_so_and_the_floor_is_suggested() {
    let mut system = aeb(2);
    system.edges[0].max_age = ms(1);
    let explanation = search(&system).unwrap_err();
    assert!(explanation.proved);
    let bound = LooserBound { edge: "imu -> brake".into(), max_age_ns: ms(2) };
    assert_eq!(explanation.suggestions, [Suggestion::Bounds(vec![bound])]);
}

#[test]
fn a_conflict_leaves_out_innocent_edges_and_its_suggestions_work() {
    // On one core, 0 and 1 cannot both end just as 2 starts.
    let tasks = [(5, 40), (5, 40), (2, 40), (1, 40), (1, 40)];
    let system = system(1, &tasks, &[(3, 4, 0, 9), (0, 2, 0, 2), (1, 2, 0, 2), (2, 4, 0, 30)]);
    let explanation = first(&system).unwrap_err();
    assert!(!explanation.proved);
    assert_eq!(explanation.conflicting_edges, ["t0 -> t2", "t1 -> t2"]);
    let bound = LooserBound { edge: "t0 -> t2".into(), max_age_ns: ms(5 + 2) };
    assert_eq!(explanation.suggestions, [Suggestion::Bounds(vec![bound]), Suggestion::Cores(2)]);

    // With preemption, all but the very end of 0 can run before 1.
    let mut system = allowing_all(system);
    system.edges[1].max_age = Span::micros(2100);
    assert!(first(&system).unwrap().needs_preemption());
}

#[test]
fn an_overload_is_proved_and_names_the_heaviest_tasks() {
    let explanation = first(&system(1, &[(1, 100), (6, 10), (6, 10)], &[])).unwrap_err();
    assert!(explanation.proved);
    assert_eq!(explanation.conflicting_tasks, ["t1", "t2"]);
    assert!(explanation.suggestions.contains(&Suggestion::Cores(2)));
}
