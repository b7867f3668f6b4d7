//! When a subscription's messages are held, and when they are let go.

use crate::brake::*;

#[test]
fn a_sample_is_never_held_beyond_the_limit() {
    let mut hourly = on_data();
    hourly.tasks[1].cadence.period = Span::LIMIT;
    assert_eq!(Brake::following(hourly).starts((3, 5000), &[10, 1500]), [11, 2011]);
}

#[test]
fn a_subscription_is_held_until_its_release_and_runs_late_if_it_must() {
    assert_eq!(Brake::following(on_data()).starts((3, 80), &[9, 34, 49, 69]), [11, 34, 51, 71]);
}

#[test]
fn a_subscription_that_misses_a_release_catches_up_and_loses_nothing() {
    assert_eq!(Brake::following(on_data()).starts((3, 80), &[9, 44, 52, 69]), [11, 51, 52, 71]);
}

#[test]
fn a_topic_with_a_second_publisher_is_not_held_while_it_has_one() {
    let mut brake = Brake::following(on_data());
    assert_eq!(brake.starts((3, 20), &[9]), [11]);
    brake.gates.count_publishers(brake.id, 2);
    assert_eq!(brake.starts((20, 40), &[23, 29]), [23, 29]);
    assert!(brake.notices().contains("/imu has a second publisher"));
    brake.gates.count_publishers(brake.id, 1);
    assert_eq!(brake.starts((40, 60), &[49]), [51]);
    assert_eq!(brake.notices(), "");
}

#[test]
fn a_second_message_pushes_out_the_one_that_is_held_however_deep_the_queue() {
    let mut brake = Brake::following(on_data());
    brake.starts((3, 9), &[]);
    assert_eq!(brake.gates.overflow(brake.id, 1, 1), Overflow::Fits);
    assert_eq!(brake.gates.overflow(brake.id, 2, 1), Overflow::RunEarly);
    assert_eq!(brake.gates.overflow(brake.id, 2, 100), Overflow::RunEarly);
    brake.starts((9, 10), &[]);
    assert!(brake.notices().contains("some run early rather than be lost"));
}

#[test]
fn only_a_task_that_is_slower_than_its_trigger_drops_messages_and_it_counts_them() {
    let mut slower = on_data();
    slower.tasks[1].cadence.period = ms(100);
    let mut brake = Brake::following(slower);
    brake.starts((3, 9), &[]);
    let outcomes = [(3, 3), (4, 3), (4, 3), (257, 1000)]
        .map(|(waiting, depth)| brake.gates.overflow(brake.id, waiting, depth));
    assert_eq!(outcomes, [Overflow::Fits, Overflow::Drop, Overflow::Drop, Overflow::RunEarly]);
    brake.starts((9, 120), &[9, 109]);
    assert_eq!(brake.jobs().iter().map(|job| job.dropped).collect::<Vec<_>>(), [2, 0]);
    assert!(brake.notices().contains("brake drops messages"));
}

#[test]
fn an_executor_that_sleeps_between_spins_is_given_whatever_is_there() {
    let is_due = |schedule, now, away| {
        let mut brake = Brake::following(schedule);
        brake.starts((3, now), &[10]);
        matches!(brake.gates.poll_after(ms(away), brake.id, at(now)), Verdict::Due { .. })
    };
    assert_eq!([5, 6].map(|away| is_due(on_data(), 25, away)), [false, true], "a held message");
    assert_eq!([5, 6].map(|away| is_due(schedule(11), 32, away)), [false, true], "a late input");
    assert!(!is_due(schedule(11), 25, 6), "a timer is never early");
    assert!(is_due(schedule(11), 31, 6), "nor is it late");
}

#[test]
fn a_subscription_takes_this_cycles_message_until_half_a_period_is_over() {
    let mut brake = Brake::following(on_data());
    brake.poll(3);
    assert_eq!(brake.poll(11), due(13, 21));
    assert_eq!(brake.starts((11, 60), &[21, 42]), [21, 51]);
}

#[test]
fn once_this_cycles_message_has_run_the_next_one_is_held() {
    assert_eq!(Brake::following(on_data()).starts((3, 40), &[9, 13]), [11, 31]);
}

#[test]
fn a_message_from_the_very_instant_of_its_producers_release_is_this_cycles() {
    assert_eq!(Brake::following(on_data()).starts((3, 40), &[8, 13]), [11, 31]);
    assert_eq!(Brake::following(on_data()).starts((3, 40), &[7, 13]), [11, 13]);
}

#[test]
fn a_subscription_reports_its_release_and_how_many_before_it_had_no_message() {
    let mut brake = Brake::following(on_data());
    assert_eq!(brake.starts((3, 100), &[9, 74, 89]), [11, 74, 91]);
    let jobs = Vec::from_iter(brake.jobs().iter().map(|job| (job.gated, job.release, job.skipped)));
    assert_eq!(jobs, [(true, at(11), 0), (true, at(71), 2), (true, at(91), 0)]);
}

#[test]
fn a_job_that_runs_before_its_release_is_not_reported_as_gated() {
    let mut brake = Brake::following(on_data());
    brake.poll(3);
    let job = brake.job(9, ms(1), Span::ZERO);
    assert_eq!((job.gated, job.release), (false, at(9)));
}

#[test]
fn a_new_offset_holds_the_next_message_for_half_a_period_after_the_last_job_and_no_longer() {
    for (offset, start) in [(0, 40), (1, 21)] {
        let mut brake = Brake::following(on_data());
        assert_eq!(brake.starts((3, 13), &[9]), [11]);
        let mut moved = schedule(offset);
        moved.tasks[1].trigger_topic = Some("/imu".into());
        brake.offer(moved);
        assert_eq!(brake.starts((13, 45), &[14]), [start]);
    }
}

#[test]
fn a_new_schedule_with_the_same_releases_does_not_put_off_the_message_that_is_awaited() {
    let mut brake = Brake::following(on_data());
    brake.starts((3, 13), &[]);
    brake.offer(Schedule { id: 99, ..on_data() });
    assert_eq!(brake.starts((13, 40), &[14]), [14]);
}

#[test]
fn a_subscription_is_released_again_within_a_period_after_the_clock_is_set_back() {
    let mut brake = Brake::following(on_data());
    brake.starts((5000, 5020), &[5009]);
    assert_eq!(brake.starts((0, 40), &[9, 29]), [11, 31]);
}

#[test]
fn a_subscription_is_not_held_to_releases_under_a_tenth_of_a_millisecond_apart() {
    for (micros, notices) in [(100, ""), (99, "brake is not gated: a period of 99us is too short")]
    {
        let mut fast = on_data();
        fast.tasks[1].cadence = Cadence::fixed(Span::micros(micros), Span::ZERO, Span::ZERO);
        let mut brake = Brake::following(fast);
        brake.poll(3);
        assert_eq!(brake.notices(), notices);
    }
}

#[test]
fn a_subscription_that_its_adapter_cannot_hold_runs_on_arrival_and_says_why() {
    let mut brake = Brake::following(on_data());
    brake.gates.set_obstacle(brake.id, Some("it borrows its messages"));
    assert_eq!(brake.starts((3, 20), &[9]), [9]);
    assert_eq!(brake.notices(), "brake is not gated: it borrows its messages");
    assert!(brake.gates.wants_to_hold(brake.id) && !brake.gates.is_held(brake.id));
}

#[test]
fn no_message_is_dropped_for_a_period_that_is_nearly_the_producers_or_for_a_faster_side_input() {
    let mut nearly = on_data();
    nearly.tasks[1].cadence.period = Span::micros(20_200);

    let mut with_side_input = on_data();
    let gyro = Task::timer("gyro", Cadence::fixed(ms(5), Span::ZERO, Span::ZERO));
    with_side_input.tasks.push(gyro);
    let input = Input { producer: "gyro".into(), topic: "/gyro".into(), ..Input::default() };
    with_side_input.tasks[1].inputs.push(input);

    for schedule in [nearly, with_side_input] {
        let mut brake = Brake::following(schedule);
        brake.poll(3);
        assert_eq!(brake.gates.overflow(brake.id, 2, 1), Overflow::RunEarly);
    }
}

#[test]
fn a_queue_that_is_just_full_loses_no_message_however_deep_it_is() {
    let mut slower = on_data();
    slower.tasks[1].cadence.period = ms(100);
    let mut brake = Brake::following(slower);
    brake.poll(3);
    assert_eq!(brake.gates.overflow(brake.id, 300, 300), Overflow::RunEarly);
}

#[test]
fn a_job_after_a_long_absence_belongs_to_the_latest_release() {
    let mut brake = Brake::following(on_data());
    brake.poll(3);
    let job = brake.job_of(brake.id, 75).job;
    assert_eq!((job.release, job.skipped), (at(71), 3));
}
