//! When a timer's jobs run.

use crate::brake::*;

#[test]
fn without_a_schedule_a_timer_keeps_its_own_phase() {
    let mut brake = Brake::new(Settings::default(), None);
    assert_eq!(brake.starts((3, 70), &[]), [23, 43, 63]);
    assert!(brake.jobs().iter().all(|job| !job.gated));
}

#[test]
fn a_timer_is_released_at_its_offset_and_reports_what_it_read() {
    let mut brake = Brake::following(schedule(11));
    assert_eq!(brake.starts((3, 60), &[10, 30, 50]), [11, 31, 51]);
    let job = brake.jobs().pop().unwrap();
    assert_eq!((job.gated, job.release, job.input_missing), (true, at(51), false));
    assert_eq!(
        job.inputs,
        [Sample { source: Source::Declared, ..Sample::new("/imu".into(), receipt(50, 1)) }]
    );
}

#[test]
fn after_an_overrun_one_late_job_runs_at_once_and_the_rest_are_counted() {
    let mut brake = Brake::following(schedule(11));
    assert_eq!(brake.run((3, 140), &[], (31, 70)), [11, 31, 101, 111, 131]);
    assert_eq!(brake.jobs().iter().map(|job| job.skipped).collect::<Vec<_>>(), [0, 0, 2, 0, 0]);
}

#[test]
fn a_slight_overrun_loses_no_job() {
    assert_eq!(Brake::following(schedule(11)).run((3, 80), &[], (31, 22)), [11, 31, 53, 71]);
}

#[test]
fn a_clock_that_steps_costs_no_more_than_a_period() {
    let mut brake = Brake::following(schedule(11));
    brake.starts((5000, 5020), &[5010]);
    assert_eq!(brake.starts((0, 40), &[]), [11, 31]);
    assert!(brake.jobs().pop().unwrap().inputs.is_empty(), "the old sample is dropped");
    assert_eq!(brake.starts((5045, 5080), &[]), [5045, 5051, 5071]);
}

#[test]
fn a_period_that_is_not_the_timers_own_is_refused_unless_it_was_derived() {
    let mut slower = schedule(11);
    slower.tasks[1].cadence.period = ms(40);
    let mut brake = Brake::following(slower.clone());
    assert_eq!(brake.starts((3, 50), &[]), [23, 43]);
    assert_eq!(
        brake.notices(),
        "brake is not gated: its timer's period is 20ms, and the schedule's is 40ms"
    );
    slower.tasks[1].period_is_derived = true;
    let mut brake = Brake::following(slower);
    assert_eq!(brake.starts((3, 60), &[]), [11, 51]);
    assert!(brake.notices().starts_with("brake runs at 25 Hz, and not at its own 50 Hz"));

    brake.gates.set_period(brake.id, ms(30));
    assert_eq!(brake.starts((60, 160), &[]), [81, 111, 141], "the node's own word counts");
}

#[test]
fn a_timer_that_is_reset_keeps_its_own_time_for_a_second_and_then_returns_to_its_offset() {
    let mut brake = Brake::following(schedule(11));
    brake.starts((3, 25), &[]);
    brake.gates.reset(brake.id, at(25));
    assert_eq!(brake.starts((25, 1030), &[]), Vec::from_iter((45..1030).step_by(20)));
    assert_eq!(brake.starts((1030, 1100), &[]), [1038, 1051, 1071, 1091]);
    assert!(brake.jobs().iter().all(|job| job.skipped == 0));
}

#[test]
fn a_period_a_little_longer_than_the_timers_own_costs_no_job() {
    let mut slower = schedule(11);
    slower.tasks[1].cadence.period = Span::micros(20_400);
    let mut brake = Brake::following(slower);
    assert_eq!(brake.starts((3, 10_004), &[]).len(), 500);
    assert!(brake.jobs().iter().filter(|job| !job.gated).count() <= 10);
    assert!(brake.notices().contains("now and then a job runs between releases"));
}

#[test]
fn a_timer_that_is_due_has_its_deadline_and_may_let_inputs_go_first_for_half_a_period() {
    let mut brake = Brake::following(schedule(11));
    assert_eq!(brake.poll(3), Verdict::Wait(at(11)));
    assert_eq!(brake.gates.next_due(brake.id), Some(at(11)));
    assert_eq!(brake.poll(11), due(13, 21));
}

#[test]
fn without_a_schedule_a_timer_is_due_by_its_next_expiry_and_counts_those_that_it_missed() {
    let mut brake = Brake::new(Settings::default(), None);
    assert_eq!(brake.poll(70), due(43, 70));
    let job = brake.job(70, ms(1), Span::ZERO);
    assert_eq!((job.release, job.skipped), (at(63), 2));
}

#[test]
fn rcls_own_count_moves_a_timer_only_while_it_is_not_gated() {
    for (schedule, next) in [(None, 17), (Some(schedule(11)), 11)] {
        let mut brake = Brake::new(Settings::default(), schedule);
        brake.poll(3);
        brake.gates.set_expiry(brake.id, at(17));
        assert_eq!(brake.poll(4), Verdict::Wait(at(next)));
    }
}

#[test]
fn a_slow_timer_that_is_reset_is_left_to_rcl_for_two_of_its_periods() {
    let mut slow = schedule(11);
    slow.tasks[1].cadence.period = ms(2000);
    let mut brake = Brake::following(slow);
    brake.gates.set_period(brake.id, ms(2000));
    brake.gates.advance(at(3));
    brake.gates.reset(brake.id, at(500));
    assert_eq!(brake.starts((500, 8100), &[]), [2500, 4500, 6011, 8011]);
}

#[test]
fn a_reset_is_forgotten_when_the_clock_is_set_back() {
    let mut brake = Brake::following(schedule(11));
    brake.starts((5000, 5020), &[]);
    brake.gates.reset(brake.id, at(5020));
    assert!(!brake.gates.is_held(brake.id));
    assert_eq!(brake.starts((0, 40), &[]), [11, 31]);
    assert!(brake.gates.is_held(brake.id));
}

#[test]
fn a_timer_whose_period_is_hours_keeps_that_period() {
    let mut brake = Brake::new(Settings::default(), None);
    let daily = brake.gates.add(Callback::timer("", Span::secs(86_400)), at(0));
    assert_eq!(brake.gates.next_due(daily), Some(at(86_400_000)));
    assert_eq!(brake.gates.period(daily), Span::secs(86_400));
}

#[test]
fn a_derived_period_makes_a_timer_at_most_ten_times_faster_and_no_slower_than_a_second() {
    let is_gated = |period| {
        let mut derived = schedule(0);
        derived.tasks[1].cadence = Cadence::fixed(period, Span::ZERO, period);
        derived.tasks[1].period_is_derived = true;
        let mut brake = Brake::following(derived);
        brake.poll(3);
        brake.gates.is_held(brake.id)
    };
    let periods = [ms(2) - Span::TICK, ms(2), ms(1000), ms(1000) + Span::TICK];
    assert_eq!(periods.map(is_gated), [false, true, true, false]);
}

#[test]
fn when_gating_ends_a_timer_that_was_slowed_is_back_at_its_own_rate() {
    let mut slower = schedule(11);
    slower.tasks[1].cadence.period = ms(200);
    slower.tasks[1].period_is_derived = true;
    let mut brake = Brake::following(slower.clone());
    assert_eq!(brake.starts((3, 20), &[]), [11]);
    brake.offer(Schedule { id: 99, gating: false, ..slower });
    assert_eq!(brake.starts((20, 60), &[]), [31, 51]);
}

#[test]
fn a_clock_has_jumped_if_it_goes_back_or_leaps_from_zero() {
    let jumps = |times: &[i64]| {
        let mut gates = NodeGates::new("/brake", 1, Settings::default(), journal::new().0);
        Vec::from_iter(times.iter().map(|&time| gates.advance(at(time))))
    };
    assert_eq!(jumps(&[1000, 1000, 9000, 8999]), [false, false, false, true]);
    assert_eq!(jumps(&[1001]), [true]);
}

#[test]
fn releases_that_are_close_together_each_run_a_job() {
    let mut uneven = schedule(11);
    let slot = |offset| Slot { offset: ms(offset), deadline: ms(offset + 2) };
    uneven.tasks[1].cadence.slots = vec![slot(18), slot(2)];
    assert_eq!(Brake::following(uneven).starts((3, 70), &[]), [18, 22, 58, 62]);
}

#[test]
fn a_timer_that_is_not_slowed_keeps_its_planned_job_when_gating_is_turned_off() {
    let mut brake = Brake::following(schedule(11));
    assert_eq!(brake.starts((3, 32), &[]), [11, 31]);
    brake.offer(schedule(15));
    assert_eq!(brake.poll(33), Verdict::Wait(at(55)));
    brake.offer(Schedule { id: 99, gating: false, ..schedule(15) });
    assert_eq!(brake.starts((34, 80), &[]), [55, 75]);
}

#[test]
fn a_job_that_is_due_stays_due_when_a_schedule_with_the_same_releases_comes() {
    let mut brake = Brake::following(schedule(11));
    brake.poll(3);
    brake.offer(Schedule { id: 99, ..schedule(11) });
    assert_eq!(brake.poll(13), due(13, 21));
}
