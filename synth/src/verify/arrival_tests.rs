//! The verifier's bounds when subscriptions run on arrival, against cases worked out on paper.

use super::{Basis, bound};
use crate::common::*;
use crate::proposal::Proposal;
use crate::{Cadence, Schedule, Slot, System, TaskId, Timetable};

/// Tasks 0, 1, ... form a chain with these latencies, in which each triggers the next.
/// Any further tasks are unrelated timers.
fn chain(cores: usize, tasks: &[(i64, i64)], latencies: &[i64]) -> System {
    let edge = |(from, &latency)| (from, from + 1, latency, 999);
    let edges: Vec<_> = latencies.iter().enumerate().map(edge).collect();
    let mut system = system(cores, tasks, &edges);
    for edge in 0..edges.len() {
        trigger(&mut system, edge);
    }
    system
}

/// The simulated schedule in which the tasks `on_arrival` are not held, if it has bounds.
fn simulated(system: &System, timetable: Timetable, on_arrival: &[TaskId]) -> Option<Schedule> {
    let mut proposal = Proposal::held(timetable);
    on_arrival.iter().for_each(|&task| proposal.on_arrival[task] = true);
    bound(system, &proposal, Basis::Simulation).filter(|schedule| schedule.has_bounds)
}

fn let_go(system: &System, offsets: &[i64], on_arrival: &[TaskId]) -> Option<Schedule> {
    simulated(system, at(system, offsets), on_arrival)
}

/// For each task, the latest finish of its first job.
fn latest_finishes(schedule: &Schedule) -> Vec<i64> {
    let tasks = 0..schedule.timetable().len();
    tasks.map(|task| job_bounds(schedule.analysis(), task, 0)[2]).collect()
}

#[test]
fn a_chain_runs_from_its_best_cases_to_its_worst_and_never_waits_for_itself() {
    let mut system = chain(1, &[(4, 20), (3, 20), (2, 20), (1, 40)], &[1, 2]);
    system.tasks[0].bcet = ms(1);
    system.tasks[1].bcet = ms(2);
    let schedule = let_go(&system, &[2, 7, 12, 16], &[1, 2]).unwrap();
    let analysis = schedule.analysis();
    // From 2 + 1 at the soonest, until 2 + 4 + 1 + 3.
    assert_eq!(job_bounds(analysis, 1, 0), [3, 5, 10]);
    assert_eq!(job_bounds(analysis, 2, 0), [5, 7, 14]);
    assert_eq!(job_bounds(analysis, 2, 1), [25, 27, 34]);
    // The next job may start at 25.
    assert_eq!(analysis.timing.tasks[2].slack(), ms(25 - 14));
    assert_eq!([analysis.ages[0].worst, analysis.ages[1].worst], [ms(1 + 3), ms(2 + 2)]);
    assert_eq!(schedule.oldest_chains(&system)[0].age, ms(14 - 3));
}

#[test]
fn the_clock_error_widens_a_window_at_both_ends() {
    let mut system = chain(1, &[(4, 20), (3, 20)], &[2]);
    system.tasks[0].bcet = ms(2);
    move_to_second_host(&mut system, &[1], 1);
    let schedule = let_go(&system, &[0, 7], &[1]).unwrap();
    assert_eq!(job_bounds(schedule.analysis(), 1, 0), [2 - 1, 4, 4 + 2 + 1 + 3]);
}

#[test]
fn a_subscription_and_a_timer_that_it_meets_may_each_wait_for_the_other() {
    let mut system = chain(1, &[(4, 20), (2, 20), (3, 20)], &[0]);
    system.tasks[0].bcet = ms(1);
    let schedule = let_go(&system, &[0, 10, 4], &[1]).unwrap();
    assert_eq!(latest_finishes(&schedule), [4, 4 + 3 + 2, 4 + 2 + 3]);
    assert_eq!(schedule.analysis().ages[0].worst, ms(3 + 2));

    system.cores = 2;
    assert_eq!(latest_finishes(&let_go(&system, &[0, 10, 4], &[1]).unwrap()), [4, 6, 7]);
}

#[test]
fn a_job_that_meets_a_whole_chain_delays_it_only_once() {
    let mut system = chain(1, &[(4, 20), (2, 20), (2, 20), (3, 20)], &[0, 0]);
    system.tasks[0].bcet = ms(1);
    let schedule = let_go(&system, &[0, 10, 12, 4], &[1, 2]).unwrap();
    assert_eq!(latest_finishes(&schedule), [4, 9, 11, 11]);
}

#[test]
fn a_wait_early_in_a_chain_delays_the_rest_of_it() {
    // The two timers hold both cores from 4 to 6, and are done before task 2 can start.
    let system = chain(2, &[(4, 20), (5, 20), (2, 20), (2, 20), (2, 20)], &[0, 0]);
    let schedule = let_go(&system, &[0, 10, 15, 4, 4], &[1, 2]).unwrap();
    assert_eq!(latest_finishes(&schedule), [4, 6 + 5, 6 + 5 + 2, 8, 8]);
}

#[test]
fn a_wait_on_one_host_delays_the_rest_of_the_chain_on_another() {
    let mut system = chain(1, &[(4, 20), (2, 20), (2, 20), (3, 20)], &[0, 0]);
    move_to_second_host(&mut system, &[2], 0);
    let schedule = let_go(&system, &[0, 10, 12, 4], &[1, 2]).unwrap();
    assert_eq!(latest_finishes(&schedule), [4, 9, 11, 9]);
}

#[test]
fn timers_that_never_run_together_leave_one_of_two_cores_free() {
    let mut system = chain(2, &[(8, 20), (2, 20), (2, 20), (2, 20)], &[0]);
    system.tasks[0].bcet = ms(1);
    let schedule = let_go(&system, &[0, 8, 2, 5], &[1]).unwrap();
    assert_eq!(latest_finishes(&schedule), [8, 10, 4, 7]);
}

#[test]
fn each_job_of_a_faster_timer_counts_towards_the_wait() {
    // The sample arrives between 2 and 14, and the timer runs at 3 and at 13.
    let system = chain(1, &[(2, 40), (2, 40), (1, 10)], &[12]);
    let schedule = let_go(&system, &[0, 15, 3], &[1]).unwrap();
    assert_eq!(latest_finishes(&schedule), [2, 14 + 1 + 1 + 2, 3 + 2 + 1]);
}

#[test]
fn a_chain_must_end_by_the_next_release_of_its_first_task() {
    let with_latency = |latency| chain(2, &[(4, 10), (3, 10)], &[latency]);
    assert!(let_go(&with_latency(3), &[0, 7], &[1]).is_some());
    assert!(let_go(&with_latency(4), &[0, 8], &[1]).is_none());
}

#[test]
fn nothing_is_let_go_in_a_schedule_with_preemption() {
    let system = chain(1, &[(1, 20); 4], &[0]);
    assert!(let_go(&system, &[0, 1, 10, 11], &[1]).is_some());
    assert!(let_go(&system, &[0, 1, 10, 10], &[1]).is_none());
}

#[test]
fn nothing_is_let_go_in_a_schedule_with_per_job_offsets() {
    let system = chain(1, &[(1, 20); 3], &[0]);
    let mut timetable = at(&system, &[0, 1, 10]);
    let slots = [10, 12].map(|offset| Slot { offset: ms(offset), deadline: ms(15) });
    timetable[2] = Cadence { period: ms(20), slots: slots.to_vec() };
    assert!(simulated(&system, timetable, &[1]).is_none());
}
