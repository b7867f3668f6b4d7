//! The estimate of a device's period and phase.

use crate::brake::*;
use crate::clocks::*;

fn phases(nominal: Span, samples: impl IntoIterator<Item = Time>) -> Vec<Phase> {
    let mut estimator = Estimator::new(nominal);
    let phase = |sample| {
        estimator.add(sample);
        estimator.phase(&"lidar".into(), 0).unwrap()
    };
    samples.into_iter().map(phase).collect()
}

fn of_frames(nominal: Span, frames: &[Frame]) -> Vec<Phase> {
    phases(nominal, frames.iter().map(|frame| frame.published))
}

/// From the 20th frame on it is locked, counts each period once, and is near the true phase.
#[track_caller]
fn assert_followed(phases: &[Phase], frames: &[Frame], tolerance: Span) {
    let (first, frame_of_first) = (&phases[19], frames[19]);
    for (phase, frame) in phases.iter().zip(frames).skip(19) {
        assert_eq!((phase.lock, phase.lock_id), (Lock::Locked, first.lock_id), "{}", frame.number);
        assert_eq!(phase.cycle - first.cycle, frame.number - frame_of_first.number);
        assert!((phase.time - frame.due).abs() <= tolerance, "{}", phase.time - frame.due);
    }
}

#[test]
fn real_sensors_lock_within_20_samples_and_never_slip_a_cycle() {
    for seed in 0..50 {
        for (frames, nominal, tolerance) in [
            (hokuyo(seed, 3000), ms(100), ms(3)),
            (husky_imu(seed, 3000), Span::secs(1) / 30, Span::micros(300)),
            (husky_odometry(seed, 3000), ms(100), ms(7)),
        ] {
            assert_followed(&of_frames(nominal, &frames), &frames, tolerance);
        }
    }
}

#[test]
fn period_and_jitter_are_measured() {
    let last = of_frames(ms(100), &hokuyo(1, 500)).pop().unwrap();
    assert!((last.period - Span::micros(99_759)).abs() < Span::micros(30), "{}", last.period);
    assert!((last.jitter - Span::micros(1_500)).abs() < Span::micros(500), "{}", last.jitter);
}

#[test]
fn an_erratic_sensor_is_refused() {
    for seed in 0..50 {
        for nominal in [200, 220] {
            let phases = phases(ms(nominal), neato(seed, 280));
            assert!(phases.iter().all(|phase| phase.lock != Lock::Locked), "{seed}");
            let erratic = phases.iter().filter(|phase| phase.lock == Lock::Erratic).count();
            assert!(erratic > 200, "{seed}: {erratic}");
        }
    }
}

#[test]
fn dropped_frames_cost_nothing() {
    let mut frames = hokuyo(2, 1000);
    frames.retain(|frame| frame.number % 7 != 3 && !(500..506).contains(&frame.number));
    assert_followed(&of_frames(ms(100), &frames), &frames, ms(3));
}

#[test]
fn a_frame_that_comes_as_two_messages_counts_once() {
    let frames = hokuyo(3, 100);
    let twice = frames.iter().flat_map(|frame| [frame.published, frame.published + ms(1)]);
    let phases: Vec<Phase> = phases(ms(100), twice).into_iter().step_by(2).collect();
    assert_followed(&phases, &frames, ms(3));
}

#[test]
fn one_late_frame_hardly_moves_the_phase() {
    let mut frames = steady(4, START, ms(100), Span::micros(100), 200);
    frames[100].published = frames[100].due + ms(20);
    assert_followed(&of_frames(ms(100), &frames), &frames, Span::micros(200));
}

#[test]
fn a_small_step_of_phase_is_slewed_to() {
    let mut frames = steady(5, START, ms(100), Span::micros(100), 400);
    for frame in &mut frames[100..] {
        (frame.due, frame.published) = (frame.due + ms(10), frame.published + ms(10));
    }
    let phases = of_frames(ms(100), &frames);
    assert_followed(&phases, &frames, ms(11));
    for pair in phases[19..].windows(2) {
        assert!((pair[1].time - pair[0].time - ms(100)).abs() <= ms(2));
    }
    assert!((phases[399].time - frames[399].due).abs() < Span::micros(200));
}

#[test]
fn a_restart_or_a_step_of_the_clock_is_locked_to_afresh() {
    for step in [ms(50), ms(340), Span::secs(5) + ms(40), -Span::secs(5) - ms(40)] {
        let mut frames = hokuyo(6, 200);
        for frame in &mut frames[100..] {
            (frame.due, frame.published) = (frame.due + step, frame.published + step);
        }
        let phases = of_frames(ms(100), &frames);
        assert_eq!(phases[103].lock, Lock::Locking, "{step}");
        assert_ne!(phases[199].lock_id, phases[99].lock_id);
        assert_followed(&phases[100..], &frames[100..], ms(3));
    }
}

#[test]
fn another_rate_is_let_go_and_named_until_the_device_is_back_at_its_own() {
    for other in [50, 80, 97, 103, 125, 200, 300] {
        let before = hokuyo(7, 100);
        let during = steady(8, before[99].due, ms(other), Span::micros(300), 200);
        let after = steady(9, during[199].due, ms(100), Span::micros(300), 120);
        let phases = of_frames(ms(100), &[before, during, after].concat());
        assert_eq!(phases[299].lock, Lock::OtherRate, "{other}");
        assert!((phases[299].period - ms(other)).abs() < ms(1));
        assert_eq!(phases[419].lock, Lock::Locked, "{other}");
    }
}

#[test]
fn a_slower_reader_that_polls_sees_the_phase_in_every_third_frame() {
    let mut estimator = Estimator::new(Span::secs(1) / 30);
    for frame in husky_imu(1, 300).iter().step_by(3) {
        estimator.add_polled(frame.published);
    }
    assert_eq!(estimator.phase(&"imu".into(), 1).unwrap().lock, Lock::Locked);
}
