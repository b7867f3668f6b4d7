//! The wait for an input that is late.

use crate::brake::*;

#[test]
fn an_input_that_lands_just_after_the_release_is_waited_for() {
    assert_eq!(Brake::following(schedule(11)).starts((3, 60), &[10, 33, 50]), [11, 33, 51]);
}

#[test]
fn the_wait_is_bounded_and_then_the_job_runs_or_is_skipped() {
    let run = |on_missing| {
        let mut brake =
            Brake::new(Settings { max_input_wait: Some(ms(4)), on_missing }, Some(schedule(11)));
        (brake.starts((3, 60), &[10, 50]), brake.jobs().swap_remove(1))
    };
    let (starts, second) = run(OnMissing::Run);
    assert_eq!((starts, second.input_missing), (vec![11, 35, 51], true));
    let (starts, second) = run(OnMissing::Skip);
    assert_eq!((starts, second.skipped), (vec![11, 51], 1));
}

#[test]
fn a_dead_producer_never_stops_its_consumer() {
    let skipping = Settings { max_input_wait: None, on_missing: OnMissing::Skip };
    let starts = Brake::new(skipping, Some(schedule(11))).starts((3, 140), &[10]);
    assert_eq!(starts, [11, 91, 111, 131]);
}

#[test]
fn on_simulated_time_a_sample_may_come_just_before_the_tick_that_made_it() {
    let mut brake = Brake::following(schedule(11));
    brake.gates.set_simulated(true, at(3));
    assert_eq!(brake.starts((3, 60), &[7, 27, 46]), [11, 31, 51]);
    assert_eq!(
        brake.jobs().iter().map(|job| job.input_missing).collect::<Vec<_>>(),
        [false, false, true]
    );
}

#[test]
fn a_producer_that_keeps_a_phase_of_its_own_is_waited_for_only_if_that_helps() {
    assert_eq!(Brake::following(schedule(11)).starts((3, 60), &[5, 25, 45]), [11, 31, 51]);
    assert_eq!(Brake::following(schedule(11)).starts((3, 60), &[15, 35, 55]), [11, 35, 55]);
}

#[test]
fn no_setting_makes_the_wait_longer_than_half_a_period() {
    let patient = Settings { max_input_wait: Some(ms(1000)), on_missing: OnMissing::Run };
    assert_eq!(Brake::new(patient, Some(schedule(11))).starts((3, 60), &[10, 50]), [11, 41, 51]);
}

#[test]
fn a_sample_that_should_come_just_as_the_wait_ends_is_waited_for_and_a_later_one_is_not() {
    assert_eq!(Brake::following(schedule(11)).starts((3, 45), &[21, 41]), [11, 41]);
    assert_eq!(Brake::following(schedule(11)).starts((3, 45), &[22, 42]), [11, 31]);
}

#[test]
fn a_producer_that_has_missed_a_cycle_is_expected_at_its_own_phase_in_this_one() {
    assert_eq!(Brake::following(schedule(11)).starts((3, 64), &[21]), [11, 41, 61]);
    assert_eq!(Brake::following(schedule(11)).starts((3, 64), &[22]), [11, 31, 51]);
}

#[test]
fn a_job_waits_for_the_cycle_whose_sample_should_have_come_and_not_for_a_newer_one() {
    // The IMU is released at 28, and its sample is due only at 31.
    let mut brake = Brake::following(schedule(10));
    assert_eq!(brake.starts((3, 60), &[11, 31, 51]), [10, 30, 50]);
    assert!(brake.jobs().iter().all(|job| !job.input_missing));
}

#[test]
fn an_input_that_the_schedule_does_not_await_delays_no_job() {
    let mut unawaited = schedule(11);
    unawaited.tasks[1].inputs[0].awaited = false;
    assert_eq!(Brake::following(unawaited).starts((3, 40), &[10, 33]), [11, 31]);
}

#[test]
fn the_late_job_after_an_overrun_waits_for_no_input() {
    assert_eq!(Brake::following(schedule(11)).run((3, 60), &[10, 30], (31, 22)), [11, 31, 53]);
    assert_eq!(Brake::following(schedule(11)).run((3, 64), &[10, 30], (31, 20)), [11, 31, 61]);
}

#[test]
fn a_timer_that_has_missed_a_whole_release_waits_for_no_input() {
    let mut brake = Brake::following(schedule(11));
    brake.starts((3, 20), &[10]);
    assert_eq!(brake.poll(52), due(53, 52));
}

#[test]
fn a_held_subscription_waits_for_a_late_sample_of_another_topic() {
    let mut with_map = on_data();
    let map = Input { topic: "/map".into(), ..with_map.tasks[1].inputs[0].clone() };
    with_map.tasks[1].inputs.push(map);
    let waiting = || {
        let mut brake = Brake::following(with_map.clone());
        brake.starts((3, 9), &[]);
        brake.receive("/map", 9);
        assert_eq!(brake.starts((10, 33), &[10, 30]), [11]);
        brake
    };
    let mut brake = waiting();
    brake.receive("/map", 33);
    assert_eq!(brake.starts((33, 45), &[]), [33]);

    let mut brake = waiting();
    assert_eq!(brake.starts((33, 45), &[]), [41]);
    assert!(brake.jobs()[1].input_missing);
}

#[test]
fn the_setting_for_a_missing_input_is_run_or_skip() {
    let parsed = ["run", "skip", "Skip"].map(str::parse);
    assert_eq!(parsed, [Ok(OnMissing::Run), Ok(OnMissing::Skip), Err("`run` or `skip`")]);
}

#[test]
fn a_wait_ends_half_a_period_after_rcl_would_have_run_the_job() {
    // The timer expires at 23 and is released then too, but the schedule's period is 2% longer.
    let mut longer = schedule(11);
    longer.tasks[0].cadence = Cadence::fixed(ms(20), ms(18), ms(20));
    longer.tasks[1].cadence = Cadence::fixed(Span::micros(20_400), Span::micros(2_600), ms(5));
    let mut brake = Brake::following(longer);
    brake.receive("/imu", 3);
    assert_eq!(brake.poll(23), Verdict::Wait(at(33)));
}

#[test]
fn a_job_that_is_lost_only_because_the_gate_made_it_wait_is_made_up_for() {
    let next_job = |was_deferred| {
        let mut brake = Brake::following(schedule(11));
        brake.poll(3);
        if was_deferred {
            brake.gates.defer(brake.id, at(21));
        }
        brake.job_of(brake.id, 32);
        brake.gates.next_due(brake.id)
    };
    assert_eq!([true, false].map(next_job), [Some(at(41)), Some(at(51))]);
}

#[test]
fn on_simulated_time_a_sample_may_be_a_tick_early_even_if_the_clock_is_read_twice() {
    let is_missing = |arrival| {
        let mut brake = Brake::following(schedule(11));
        brake.gates.set_simulated(true, at(3));
        brake.starts((3, arrival + 1), &[9]);
        brake.receive("/imu", arrival);
        brake.job_of(brake.id, 31).job.input_missing
    };
    assert_eq!([26, 27].map(is_missing), [true, false], "the IMU is released at 28");
}

#[test]
fn the_schedules_max_wait_takes_the_place_of_half_a_period() {
    let starts = |max_wait| {
        let mut limited = schedule(11);
        limited.tasks[1].max_wait = Some(ms(max_wait));
        Brake::following(limited).starts((3, 60), &[10, 50])
    };
    assert_eq!([0, 4, 15].map(starts), [[11, 31, 51], [11, 35, 51], [11, 46, 51]]);
}

#[test]
fn a_sample_from_a_host_whose_clock_is_ahead_counts_for_its_own_cycle() {
    // The IMU is released at 28 on its own clock.
    let is_missing = |host: &str| {
        let mut skewed = Schedule { clock_error: ms(2), ..schedule(11) };
        skewed.tasks[0].host = host.into();
        let mut brake = Brake::following(skewed);
        brake.starts((3, 27), &[9]);
        brake.receive("/imu", 27);
        brake.job_of(brake.id, 31).job.input_missing
    };
    assert_eq!(["", "rear"].map(is_missing), [true, false]);
}

#[test]
fn max_wait_may_allow_more_than_half_a_period_but_costs_no_job() {
    for (max_wait, sample, start) in [(15, 44, 44), (15, 48, 46), (20, 55, 50)] {
        let mut schedule = schedule(11);
        schedule.tasks[1].max_wait = Some(ms(max_wait));
        let starts = Brake::following(schedule).starts((3, 75), &[10, sample, 50, 70]);
        assert_eq!((starts[1], starts.len()), (start, 4), "{max_wait} {sample}: {starts:?}");
    }
}

#[test]
fn a_sample_that_waits_in_its_queue_to_be_polled_ends_the_wait() {
    let mut brake = Brake::following(schedule(11));
    brake.starts((3, 31), &[10]);
    assert_eq!(brake.poll(31), Verdict::Wait(at(41)));
    let imu = brake.gates.input("/imu");
    brake.gates.queued(imu, at(34));
    assert_eq!(brake.poll(34), due(33, 41));
}
