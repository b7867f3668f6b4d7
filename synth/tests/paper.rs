//! Each part of the paper's method, its reference values, and each case that it gets wrong.

mod common;

use common::*;
use freshness_synth::baselines::Baseline;
use freshness_synth::chains::Graph;
use freshness_synth::paper::{self, demand::Verdict, *};
use freshness_synth::verify::{Fault, verify};
use freshness_synth::{Cadence, Span, System};

fn consensus_of(system: &System, offsets: &[Span]) -> Option<Span> {
    consensus::search(system, &system.edges.iter().collect::<Vec<_>>(), offsets)
}

#[test]
fn aeb_on_two_cores_has_its_anchor_at_12_and_the_imu_at_7() {
    let system = aeb(2);
    assert_eq!(anchors::earliest_releases(&system, &Graph::new(&system))[2] + ms(1), ms(12));
    let schedule = by_paper(&system).unwrap();
    assert_eq!(offsets(schedule.timetable()), all_ms([7, 0, 11]));
    assert_eq!(schedule.worst_age(0), ms(3));
}

#[test]
fn aeb_on_one_core_runs_vision_then_imu_then_brake() {
    let system = aeb(1);
    assert_eq!(ordering::by_freshness(&system, &Graph::new(&system)), [1, 0, 2]);
    assert_eq!(by_paper(&system).unwrap().worst_age(0), ms(2));
}

#[test]
fn releasing_the_strictest_first_leaves_the_imu_stale() {
    assert_eq!(Baseline::AtOnce.outcome(&aeb(1)).ages[0], ms(12));
    assert_eq!(Baseline::AtOnce.outcome(&aeb(2)).ages[0], ms(10));
}

#[test]
fn logical_execution_time_reads_the_previous_period() {
    // The IMU ends at 2; the brake of the next period waits for a core until 22 and ends at 23.
    assert_eq!(Baseline::LogicalExecutionTime.outcome(&aeb(2)).ages[0], ms(21));
}

#[test]
fn the_dominant_chain_follows_the_tightest_bounds() {
    let system =
        system(2, &[(1, 20); 5], &[(0, 2, 0, 9), (1, 2, 0, 3), (2, 4, 0, 4), (3, 4, 0, 8)]);
    assert_eq!(chains::dominant(&system, &Graph::new(&system)), [[1, 2]]);
}

#[test]
fn a_bound_must_cover_the_consumer_not_the_producer() {
    assert!(search(&system(2, &[(1, 20), (5, 20)], &[(0, 1, 0, 2)])).unwrap_err().proved);
}

#[test]
fn a_window_bounds_the_release_at_both_ends() {
    let system = system(2, &[(10, 20), (1, 20)], &[(0, 1, 1, 5)]);
    assert_eq!(consensus_of(&system, &all_ms([0, 11])), Some(ms(0)));
    assert_eq!(ages(&system, &at(&system, &[0, 11])), [ms(2)]);
}

#[test]
fn consensus_prefers_the_latest_offset() {
    let system = aeb(2);
    assert_eq!(consensus::search(&system, &[&system.edges[0]], &all_ms([0, 0, 11])), Some(ms(8)));
}

#[test]
fn consensus_intersects_windows_modulo_the_period() {
    let system = system(3, &[(1, 10), (1, 20), (1, 30)], &[(0, 1, 0, 5), (0, 2, 0, 5)]);
    let offset = consensus_of(&system, &all_ms([0, 17, 27])).unwrap();
    assert_eq!(offset.modulo(ms(10)), ms(6));
    assert!(verify(&system, at(&system, &[3, 17, 27])).is_ok());
}

#[test]
fn the_first_job_does_not_stand_for_all() {
    let system = system(2, &[(1, 4), (1, 6)], &[(0, 1, 0, 9)]);
    let age = |job| samples::age(&system, &system.edges[0], &all_ms([0, 1]), job);
    assert_eq!([0, 1, 2, 3].map(age).to_vec(), all_ms([1, 3, 1, 3]));
    assert_eq!(samples::consumed(&system, &system.edges[0], &all_ms([0, 1]), 2), 3);
    assert_eq!(ages(&system, &at(&system, &[0, 1])), [ms(3)]);
}

#[test]
fn early_completion_can_age_a_sample() {
    let mut system = aeb(1);
    let due = |offset, deadline| Cadence::fixed(ms(20), ms(offset), ms(deadline));
    let imu_straight_after_vision = vec![due(0, 18), due(0, 16), due(13, 20)];
    assert_eq!(ages(&system, &imu_straight_after_vision)[0], ms(2));
    system.tasks[1].bcet = ms(4);
    assert_eq!(ages(&system, &imu_straight_after_vision)[0], ms(8));
}

#[test]
fn the_demand_test_errs_both_ways_and_the_verifier_does_not() {
    let lone = system(1, &[(6, 10)], &[]);
    assert_eq!(demand::test(&lone, &at(&lone, &[0])), Verdict::FailsAt(ms(10)));
    assert!(verify(&lone, at(&lone, &[0])).is_ok());

    let pair = system(1, &[(5, 20); 2], &[]);
    let late = vec![Cadence::fixed(ms(20), ms(12), ms(20)); 2];
    assert_eq!(demand::test(&pair, &late), Verdict::Passes);
    assert_eq!(verify(&pair, late).unwrap_err(), [Fault::MissedDeadline { task: 1, by: ms(2) }]);
}

#[test]
fn global_edf_does_not_schedule_every_load_that_fits() {
    let system = system(2, &[(2, 10), (2, 10), (10, 11)], &[]);
    let faults = verify(&system, at(&system, &[0, 0, 0])).unwrap_err();
    assert_eq!(faults, [Fault::MissedDeadline { task: 2, by: ms(1) }]);
}

#[test]
fn an_offset_can_break_schedulability() {
    let system = system(2, &[(1, 2), (6, 10), (4, 5)], &[]);
    assert!(verify(&system, at(&system, &[0, 0, 0])).is_ok());
    assert!(verify(&system, at(&system, &[0, 0, 1])).is_err());
}

#[test]
fn a_deadline_comes_from_the_consumers_not_from_the_bound() {
    assert_eq!(paper::propose(&aeb(2))[0].slots[0].deadline, ms(18));
}

#[test]
fn one_core_deadlines_subtract_the_next_task() {
    let deadlines: Vec<Span> =
        paper::propose(&aeb(1)).iter().map(|cadence| cadence.slots[0].deadline).collect();
    assert_eq!(deadlines, all_ms([18, 16, 20]));
}

#[test]
fn one_core_orders_by_bound_plus_execution_time() {
    let system = system(1, &[(5, 20), (1, 20), (1, 20)], &[(0, 2, 0, 3), (1, 2, 0, 4)]);
    assert_eq!(offsets(by_paper(&system).unwrap().timetable()), all_ms([0, 5, 6]));
}

#[test]
fn offsets_add_up_along_a_chain() {
    let system = system(2, &[(2, 20); 3], &[(0, 1, 1, 9), (1, 2, 1, 9)]);
    assert_eq!(offsets(&paper::propose(&system)), all_ms([0, 3, 6]));
}

#[test]
fn only_a_missing_period_is_derived_and_an_overload_says_so() {
    let with = |period: &str| -> System {
        let tasks = format!(
            "p: {{wcet: 2ms{period}}}, a: {{wcet: 1ms, period: 10ms}}, b: {{wcet: 1ms, period: 33ms}}"
        );
        let edges = "{from: p, to: a, max_age: 50ms}, {from: p, to: b, max_age: 50ms}";
        format!("{{version: 1, cores: 2, tasks: {{{tasks}}}, edges: [{edges}]}}").parse().unwrap()
    };
    assert_eq!(with("").tasks[0].period, ms(1));
    assert!(search(&with("")).unwrap_err().reason.contains("derived"));
    assert_eq!(with(", period: 10ms").tasks[0].period, ms(10));
}

#[test]
fn a_chain_may_span_periods() {
    let system = system(2, &[(4, 10); 3], &[(0, 1, 0, 4), (1, 2, 0, 4)]);
    assert_eq!(offsets(by_paper(&system).unwrap().timetable()), all_ms([0, 4, 8]));
}

#[test]
fn an_anchored_actuator_and_its_other_producer_follow_a_shared_producer() {
    // Task 0 anchors 2, but 3 cannot start before 6.
    let tasks = [(2, 10), (1, 10), (1, 10), (1, 10), (6, 10)];
    let system = system(4, &tasks, &[(0, 2, 0, 1), (1, 2, 0, 1), (0, 3, 0, 1), (4, 3, 0, 1)]);
    assert_eq!(offsets(by_paper(&system).unwrap().timetable()), all_ms([4, 5, 6, 6, 0]));
}

#[test]
fn decomposition_serves_each_consumer_with_its_own_job() {
    let system = system(2, &[(1, 10), (1, 20), (1, 20)], &[(0, 1, 0, 2), (0, 2, 0, 2)]);
    let fixed = all_ms([0, 3, 18]);
    assert_eq!(consensus_of(&system, &fixed), None);
    assert_eq!(
        decomposition::offsets(&system, &Graph::new(&system), 0, &fixed),
        Some(all_ms([2, 7]))
    );
}

#[test]
fn where_decomposition_cannot_help_consumers_move_or_the_edges_are_named() {
    let mut system = system(2, &[(1, 10); 3], &[(0, 1, 0, 2), (0, 2, 0, 2)]);
    assert_eq!(decomposition::offsets(&system, &Graph::new(&system), 0, &all_ms([0, 3, 8])), None);
    assert!(first(&system).is_ok());
    (system.tasks[1].pinned_offset, system.tasks[2].pinned_offset) = (Some(ms(3)), Some(ms(8)));
    assert_eq!(first(&system).unwrap_err().conflicting_edges, ["t0 -> t1", "t0 -> t2"]);
}

#[test]
fn fresh_edges_can_carry_an_old_sample() {
    let system = system(2, &[(4, 10); 4], &[(0, 1, 0, 4), (1, 2, 0, 4), (2, 3, 0, 4)]);
    let schedule = freshness_synth::verify::verify(&system, at(&system, &[0, 4, 8, 12])).unwrap();
    assert_eq!(schedule.oldest_chains(&system)[0].age, ms(12));
}
