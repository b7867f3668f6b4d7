//! What a node warns of, and when it takes that back.

use crate::brake::*;

#[test]
fn a_timer_that_is_reset_again_and_again_is_warned_of_until_that_stops() {
    let mut brake = Brake::following(schedule(11));
    for start in [3, 103, 203] {
        assert_eq!(brake.notices(), "");
        brake.starts((start, start + 50), &[]);
        brake.gates.reset(brake.id, at(start + 50));
    }
    brake.starts((253, 260), &[]);
    assert_eq!(brake.notices(), "brake is not gated: its node keeps resetting its timer");
    brake.starts((260, 4000), &[]);
    assert_eq!(brake.notices(), "");
}

#[test]
fn a_callback_that_is_blocked_for_most_of_its_time_and_much_of_its_period_is_warned_of() {
    for (length, blocked, is_warned) in
        [(12, 11, true), (12, 7, true), (12, 6, false), (7, 6, true), (6, 5, false)]
    {
        let mut brake = Brake::following(schedule(11));
        for start in (11..120).step_by(20) {
            brake.job(start, ms(length), ms(blocked));
        }
        assert_eq!(brake.notices().contains("mostly waits"), is_warned, "{blocked} of {length}");
    }
}

#[test]
fn a_warning_stays_for_three_seconds_or_three_periods_after_its_cause_has_stopped() {
    for (period, lasts) in [(20, 3000), (2000, 6000)] {
        let mut schedule = on_data();
        schedule.tasks[0].cadence.period = ms(period);
        schedule.tasks[1].cadence.period = ms(period);
        let mut brake = Brake::following(schedule);
        brake.poll(3);
        brake.gates.overflow(brake.id, 2, 1);
        brake.starts((3, 3 + lasts), &[]);
        assert!(brake.notices().contains("some run early"), "{period}");
        brake.starts((3 + lasts, 4 + lasts), &[]);
        assert_eq!(brake.notices(), "", "{period}");
    }
}

#[test]
fn a_timer_that_no_schedule_would_move_may_be_reset_with_no_warning() {
    let mut brake = Brake::new(Settings::default(), None);
    for now in 3..10 {
        brake.gates.reset(brake.id, at(now));
        brake.poll(now);
    }
    assert_eq!(brake.notices(), "");
}

#[test]
fn a_period_that_is_longer_only_by_rounding_is_not_warned_of() {
    for (nanos, is_warned) in [(2000, false), (2001, true)] {
        let mut longer = schedule(11);
        longer.tasks[1].cadence.period += Span::nanos(nanos);
        let mut brake = Brake::following(longer);
        brake.poll(3);
        assert_eq!(brake.notices().contains("between releases"), is_warned, "{nanos}");
    }
}

#[test]
fn a_node_that_runs_no_job_reports_only_when_it_has_something_new_to_say() {
    let mut brake = Brake::following(schedule(11));
    brake.gates.notice("priority", Some("there is no privilege"));
    brake.gates.advance(at(3));
    assert_eq!(brake.notices(), "there is no privilege");

    brake.gates.notice("priority", Some("there is no privilege"));
    brake.gates.advance(at(600));
    assert_eq!(brake.reader.drain(), []);

    brake.gates.notice("priority", None);
    brake.gates.advance(at(601));
    assert_eq!(brake.notices(), "");
}
