//! The verifier's bounds and faults, against cases worked out on paper.

mod common;

use common::*;
use freshness_synth::chains::Graph;
use freshness_synth::verify::{Analysis, Fault, Reading, verify};
use freshness_synth::{Bound, Cadence, Slot, Span, System, Time};

fn analyse(system: &System, offsets: &[i64]) -> Analysis {
    Analysis::new(system, &at(system, offsets), Reading::Newest)
}

fn faults(system: &System, offsets: &[i64]) -> Vec<Fault> {
    verify(system, at(system, offsets)).err().unwrap_or_default()
}

/// Makes an edge's consumer a subscription with no gate.
fn run_on_arrival(system: &mut System, edge: usize) {
    trigger(system, edge);
    system.tasks[system.edges[edge].to].is_gated = false;
}

#[test]
fn a_malformed_cadence_or_a_wrong_period_is_refused() {
    let system = system(1, &[(1, 10); 2], &[]);
    let timetable =
        vec![Cadence::fixed(ms(10), ms(3), ms(2)), Cadence::fixed(ms(20), ms(0), ms(5))];
    let faults = verify(&system, timetable).unwrap_err();
    let said: Vec<String> = faults.iter().map(|fault| fault.describe(&system)).collect();
    assert_eq!(said, ["t0: slot 0 is due before its release", "t1: its period is 10ms, not 20ms"]);
}

#[test]
fn a_timetable_must_keep_pins_and_ties() {
    let mut system = system(2, &[(1, 10); 2], &[]);
    system.tasks[0].pinned_offset = Some(ms(3));
    system.tasks[1].tied_to = Some(0);
    assert_eq!(faults(&system, &[3, 3]), []);
    assert_eq!(faults(&system, &[4, 4]), [Fault::IgnoresPin { task: 0 }]);
    assert_eq!(faults(&system, &[3, 4]), [Fault::IgnoresTie { task: 1 }]);
}

#[test]
fn under_logical_execution_time_a_sample_is_read_only_after_its_period() {
    let system = system(2, &[(2, 10), (1, 10)], &[(0, 1, 0, 99)]);
    let age = |reading| Analysis::new(&system, &at(&system, &[0, 5]), reading).ages[0].worst;
    // The consumer ends at 6. The samples are made at 2 and, a period before, at -8.
    assert_eq!([age(Reading::Newest), age(Reading::AtPeriodBoundary)], [ms(4), ms(14)]);
}

#[test]
fn release_jitter_adds_up_along_a_chain_in_whatever_order_it_is_listed() {
    let mut system = system(4, &[(3, 20); 4], &[(3, 2, 1, 99), (2, 1, 2, 99), (1, 0, 0, 99)]);
    for task in &mut system.tasks {
        task.bcet = ms(2);
    }
    system.tasks[3].is_gated = false;
    run_on_arrival(&mut system, 0);
    run_on_arrival(&mut system, 1);
    let analysis = analyse(&system, &[0; 4]);
    // Each hop adds its latency, and the 1 ms by which its producer's finish varies.
    let jitters: Vec<Span> = analysis.timing.tasks.iter().map(|task| task.jitter).collect();
    assert_eq!(jitters, all_ms([0, 2 + 1 + 2, 1 + 1, 0]));
    assert_eq!(analysis.timing.tasks[1].slack(), ms(20 - 5 - 3));
    // Two samples of task 1 may be 20 + 5 + 1 apart, and the timer then takes 3.
    assert_eq!(analysis.ages[2].worst, ms(26 + 3));
    // The two hops before it take 1 + 3 and 2 + 3, and the sensor's own variation is in those.
    assert_eq!(analysis.chains(&system, &Graph::of(&system))[0].age, ms(4 + 5 + 29));
}

#[test]
fn a_held_subscription_starves_if_the_job_before_may_take_its_sample() {
    // A job that starts at 12 is sure only of the sample due at 4. The job at 2 may have had that.
    let mut system = system(2, &[(4, 10), (1, 10)], &[(0, 1, 0, 99)]);
    trigger(&mut system, 0);
    let starved_by = |by| [Fault::NoNewSample { edge: 0, by: ms(by) + Span::TICK }];
    system.tasks[0].bcet = ms(3);
    assert_eq!(faults(&system, &[0, 2]), []);
    system.tasks[0].bcet = ms(2);
    assert_eq!(faults(&system, &[0, 2]), starved_by(0));
    system.tasks[0].bcet = ms(1);
    assert_eq!(faults(&system, &[0, 2]), starved_by(1));
    move_to_second_host(&mut system, &[1], 3);
    assert_eq!(faults(&system, &[0, 2]), starved_by(1 + 3));
}

#[test]
fn at_an_unknown_phase_a_held_subscription_must_be_slower_than_its_samples() {
    let with_period = |period| {
        let mut system = system(2, &[(3, 10), (1, period)], &[(0, 1, 0, 99)]);
        system.tasks[0].bcet = ms(1);
        system.tasks[0].is_gated = false;
        trigger(&mut system, 0);
        faults(&system, &[0, 0])
    };
    // Two samples may be 12 ms apart.
    assert_eq!(with_period(10), [Fault::NoNewSample { edge: 0, by: ms(2) + Span::TICK }]);
    assert_eq!(with_period(13), []);
}

#[test]
fn a_producer_that_runs_twice_in_a_hyperperiod_gains_no_jitter_from_that() {
    let mut system = system(3, &[(2, 10), (1, 10), (1, 20)], &[(0, 1, 3, 99)]);
    system.tasks[0].bcet = ms(1);
    run_on_arrival(&mut system, 0);
    assert_eq!(analyse(&system, &[0; 3]).timing.tasks[1].jitter, ms(1 + 3));
}

#[test]
fn the_bounds_on_a_job_repeat_before_and_after_the_first_hyperperiod() {
    let mut system = system(1, &[(3, 10)], &[]);
    system.tasks[0].bcet = ms(1);
    let analysis = analyse(&system, &[2]);
    assert_eq!(job_bounds(&analysis, 0, 2), [22, 23, 25]);
    assert_eq!(job_bounds(&analysis, 0, -1), [-8, -7, -5]);
    let job = analysis.timing.tasks[0].job(2);
    assert_eq!([job.release, job.deadline], [22, 32].map(|time| Time::ZERO + ms(time)));
}

#[test]
fn a_chain_between_hosts_allows_for_the_clock_error() {
    let mut system = system(1, &[(2, 20), (3, 20)], &[(0, 1, 0, 99)]);
    move_to_second_host(&mut system, &[1], 1);
    assert_eq!(
        analyse(&system, &[0, 5]).chains(&system, &Graph::of(&system))[0].age,
        ms(8 - 2 + 1)
    );
}

#[test]
fn a_chain_follows_the_oldest_input_and_the_first_of_two_that_are_as_old() {
    let system = system(2, &[(1, 20); 3], &[(0, 2, 0, 99), (1, 2, 0, 99)]);
    let path =
        |offsets| analyse(&system, offsets).chains(&system, &Graph::of(&system))[0].edges.clone();
    assert_eq!(path(&[1, 0, 5]), [1]);
    assert_eq!(path(&[0, 0, 5]), [0]);
}

#[test]
fn an_overload_is_reported_as_it_stands_after_two_hyperperiods() {
    // The backlog grows by 2 ms in each: the second jobs run from 12 to 18, and from 18 to 24.
    let system = system(1, &[(6, 10); 2], &[]);
    let late = |task, by| Fault::MissedDeadline { task, by: ms(by) };
    assert_eq!(faults(&system, &[0, 0]), [late(1, 4)]);

    let due_at = |deadline| Cadence::fixed(ms(10), ms(0), ms(deadline));
    let faults = verify(&system, vec![due_at(5), due_at(10)]).unwrap_err();
    assert_eq!(faults, [late(0, 3), late(1, 4)]);
}

#[test]
fn an_overload_too_slight_to_miss_a_deadline_soon_is_still_refused() {
    let mut system = system(1, &[(5, 10); 2], &[]);
    assert_eq!(faults(&system, &[0, 5]), []);
    system.tasks[0].wcet += Span::TICK;
    assert_eq!(faults(&system, &[0, 5]), [Fault::NoSteadyState]);
}

#[test]
fn a_timer_may_read_one_sample_twice() {
    let system = system(2, &[(1, 20), (1, 10)], &[(0, 1, 0, 99)]);
    assert_eq!(faults(&system, &[0, 2]), []);
}

fn responses(analysis: &Analysis) -> Vec<Span> {
    analysis.timing.tasks.iter().map(|task| task.response()).collect()
}

#[test]
fn a_task_of_unknown_phase_delays_only_jobs_that_are_due_after_its_own() {
    // Only one job of the driver fits into the 8 ms. The long job is done 32 ms before it is due,
    // so it is never ahead of the driver.
    let mut system = system(1, &[(2, 10), (6, 40)], &[]);
    system.tasks[0].is_gated = false;
    assert_eq!(responses(&analyse(&system, &[0, 0])), all_ms([2, 6 + 2]));
}

#[test]
fn a_task_with_one_early_deadline_can_go_ahead_of_a_task_of_unknown_phase() {
    let mut system = system(1, &[(1, 10), (2, 20)], &[]);
    system.tasks[0].is_gated = false;
    let mut timetable = at(&system, &[0, 0]);
    timetable[1].slots = [4, 14].map(|due| Slot { offset: ms(0), deadline: ms(due) }).to_vec();
    let schedule = verify(&system, timetable).unwrap();
    assert_eq!(responses(schedule.analysis()), all_ms([1 + 2, 2 + 1]));
}

#[test]
fn a_long_job_of_unknown_phase_holds_only_one_of_two_cores() {
    // A job waits only while both others run, and one of those takes just 1 ms.
    let mut system = system(2, &[(1, 20), (1, 20), (10, 20)], &[]);
    for task in &mut system.tasks {
        task.is_gated = false;
    }
    assert_eq!(responses(&analyse(&system, &[0; 3])), all_ms([2, 2, 11]));
}

#[test]
fn a_job_that_wakes_late_lets_another_start_early_and_read_the_sample_before() {
    // Task 2 is released with task 1, and goes first. Task 0's next sample comes while it runs.
    let mut system = system(1, &[(6, 20), (11, 50), (6, 20)], &[(0, 1, 1, 32)]);
    (system.tasks[1].bcet, system.tasks[2].bcet) = (Span::ZERO, ms(3));
    system.margin = Span::micros(100);
    let cadence = |period, offset, deadline| {
        Cadence::fixed(ms(period), Span::micros(offset), Span::micros(deadline))
    };
    let timetable =
        vec![cadence(20, 0, 8500), cadence(50, 46_100, 69_400), cadence(20, 6100, 21_100)];
    let faults = verify(&system, timetable).unwrap_err();
    assert_eq!(faults, [Fault::Stale { bound: Bound::Edge(0), age: Span::micros(43_400) }]);
}

#[test]
fn on_one_core_a_job_that_wakes_late_still_takes_all_its_time_from_the_job_that_it_preempts() {
    let earliest_finish = |offset| {
        let system = System { margin: ms(1), ..system(1, &[(10, 40), (3, 20)], &[]) };
        job_bounds(&analyse(&system, &[0, offset]), 0, 0)[1]
    };
    // Released at 9, it may sleep until the long job is done.
    assert_eq!([4, 8, 9].map(earliest_finish), [10 + 3, 10 + 3, 10]);
}
