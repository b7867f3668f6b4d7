//! Planning again from the schedule in force.

mod common;

use common::*;
use freshness_synth::stored::releases;
use freshness_synth::{Options, Release, Schedule, System, best_effort};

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
    let options = Options { in_force, ..Options::default() };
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
    let options = Options { in_force, may_start_afresh: true, ..Options::default() };
    assert!(best_effort(&system, options, &mut |_| {}).schedule.is_guaranteed());
}
