//! Planning again from the schedule in force.

mod common;

use common::*;
use freshness_synth::stored::releases;
use freshness_synth::{Leeway, Options, Release, Schedule, System, best_effort};

/// Two chains on two cores that share no edge. `filter` takes so many milliseconds.
fn two_chains(filter: i64, more_tasks: &str, more_edges: &str) -> System {
    let tasks = format!(
        "lidar: {{bcet: 1ms, typical: 1ms, wcet: 2ms, period: 100ms}},
         filter: {{bcet: {filter}ms, typical: {filter}ms, wcet: 40ms, period: 100ms}},
         brake: {{bcet: 1ms, typical: 1ms, wcet: 2ms, period: 100ms}},
         imu: {{bcet: 1ms, typical: 1ms, wcet: 2ms, period: 100ms}},
         steer: {{bcet: 1ms, typical: 1ms, wcet: 2ms, period: 100ms}}, {more_tasks}"
    );
    let edges = format!(
        "{{from: lidar, to: filter, max_age: 1s}}, {{from: filter, to: brake, max_age: 1s}},
         {{from: imu, to: steer, max_age: 1s}}, {more_edges}"
    );
    described(2, &tasks, &edges)
}

/// A schedule that no search from nothing would give: the best one, 37 ms later.
fn in_force(system: &System) -> Vec<Release> {
    let mut in_force = releases(system, &at_best(system));
    for slot in in_force.iter_mut().flat_map(|release| &mut release.slots) {
        (slot.offset, slot.deadline) = (slot.offset + ms(37), slot.deadline + ms(37));
    }
    in_force
}

/// The new schedule, and the tasks that it moves.
fn again(system: &System, in_force: &[Release]) -> (Schedule, Vec<String>) {
    let options = Options { in_force, leeway: Leeway::Little, ..Options::default() };
    let schedule = best_effort(system, options, &mut |_| {}).schedule;
    let phase = |release: &Release| {
        let offset = release.slots[0].offset;
        (release.name.clone(), offset.modulo(release.period_ns))
    };
    let before: Vec<_> = in_force.iter().map(phase).collect();
    let now = releases(system, &schedule);
    let moved = now.iter().map(phase).filter(|phase| !before.contains(phase));
    let moved = moved.map(|(name, _)| name).collect();
    (schedule, moved)
}

#[test]
fn nothing_moves_if_nothing_has_changed() {
    let system = two_chains(10, "", "");
    assert_eq!(again(&system, &in_force(&system)).1, [""; 0]);
}

#[test]
fn a_stage_that_speeds_up_or_slows_down_moves_only_the_timer_after_it() {
    for (before, after) in [(30, 5), (5, 30)] {
        let system = two_chains(after, "", "");
        let (schedule, moved) = again(&system, &in_force(&two_chains(before, "", "")));
        assert_eq!(moved, ["brake"]);
        assert_eq!(usual_latency(&system, &schedule, &[0, 1]), ms(1 + after + 1));
        assert!(schedule.is_guaranteed());
    }
}

#[test]
fn nothing_moves_for_a_small_gain() {
    let faster = two_chains(34, "", "");
    assert_eq!(again(&faster, &in_force(&two_chains(35, "", ""))).1, [""; 0]);
}

#[test]
fn a_new_task_is_fitted_in_among_the_others() {
    let horn = "horn: {bcet: 1ms, typical: 1ms, wcet: 2ms, period: 100ms}";
    let system = two_chains(10, horn, "{from: steer, to: horn, max_age: 1s}");
    let (schedule, moved) = again(&system, &in_force(&two_chains(10, "", "")));
    assert_eq!(moved, ["horn"]);
    assert_eq!(usual_latency(&system, &schedule, &[2, 3]), ms(3));
}

#[test]
fn a_new_pin_and_a_tighter_bound_are_kept() {
    let in_force = in_force(&two_chains(10, "", ""));
    let mut system = two_chains(10, "", "");
    system.tasks[3].pinned_offset = Some(ms(3));
    system.edges[2].max_age = ms(10);
    let (schedule, moved) = again(&system, &in_force);
    assert_eq!(moved, ["imu", "steer"]);
    assert!(schedule.is_guaranteed() && offsets(schedule.timetable())[3] == ms(3));
}

#[test]
fn uneven_periods_in_force_are_given_up_once_they_are_not_allowed() {
    let system = system(2, &[(1, 4), (1, 6)], &[(0, 1, 0, 1)]);
    let allowing = allowing_all(system.clone());
    let (schedule, _) = again(&system, &releases(&allowing, &at_best(&allowing)));
    assert!(schedule.timetable().iter().all(|cadence| cadence.slots.len() == 1));
}

#[test]
fn a_guarantee_that_needs_a_new_start_is_found_if_that_may_be_made() {
    let system = system(2, &[(1, 4), (1, 6)], &[(0, 1, 0, 1)]);
    let (in_force, system) = (&releases(&system, &at_best(&system)), allowing_all(system));
    let options = Options { in_force, leeway: Leeway::Full, ..Options::default() };
    assert!(best_effort(&system, options, &mut |_| {}).schedule.is_guaranteed());
}

#[test]
fn a_new_tie_that_the_offsets_in_force_cannot_keep_gets_a_schedule_all_the_same() {
    let with = |tie: &str| {
        let tasks = format!(
            "a: {{wcet: 6ms, period: 10ms, offset: 3ms}}, b: {{wcet: 2ms, trigger: data}},
             c: {{wcet: 3ms, bcet: 1200us, trigger: data, period: 10ms, {tie}}}"
        );
        described(2, &tasks, "{from: a, to: b, max_age: 20ms}, {from: b, to: c, max_age: 8ms}")
    };
    let in_force = &releases(&with(""), &at_best(&with("")));
    let options = Options { in_force, ..Options::default() };
    assert!(best_effort(&with("same_offset_as: a"), options, &mut |_| {}).schedule.is_guaranteed());
}

#[test]
fn a_guarantee_that_needs_threads_is_kept() {
    let system = described(
        2,
        "a: {wcet: 3ms, period: 10ms, executor: e}, b: {wcet: 3ms, trigger: data, executor: e},
         c: {wcet: 6ms, trigger: data, executor: e}",
        "{from: a, to: b, max_age: 12ms}, {from: b, to: c, max_age: 20ms}",
    );
    let (schedule, moved) = again(&system, &releases(&system, &at_best(&system)));
    assert!(schedule.is_guaranteed() && schedule.needs_threads().len() == 1 && moved.is_empty());
}

#[test]
fn no_named_chain_is_slowed_for_the_sake_of_another_path() {
    let system: System = include_str!("common/nav2.yaml").parse().unwrap();
    let before = at_best(&system);
    let (after, _) = again(&system, &releases(&system, &before));
    for chain in &system.chains {
        let latency = |schedule| usual_latency(&system, schedule, &chain.edges);
        assert!(latency(&after) <= latency(&before));
    }
    assert!(!system.chains.is_empty());
}

#[test]
fn with_no_leeway_nothing_moves_whatever_it_would_gain() {
    let (in_force, system) = (&in_force(&two_chains(30, "", "")), two_chains(5, "", ""));
    let options = Options { in_force, leeway: Leeway::None, ..Options::default() };
    assert_eq!(&releases(&system, &best_effort(&system, options, &mut |_| {}).schedule), in_force);
}
