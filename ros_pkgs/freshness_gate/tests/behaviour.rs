//! One node on an injected clock, in whole milliseconds.

use std::sync::Arc;

use freshness_gate::journal::{self, Reader};
use freshness_gate::*;
use freshness_time::{Cadence, Span, Time};

fn ms(count: i64) -> Span {
    Span::millis(count)
}

fn at(count: i64) -> Time {
    Time::ZERO + ms(count)
}

fn receipt(time: i64, publisher: u64) -> Receipt {
    Receipt { published: at(time), received: at(time), publisher, ..Receipt::default() }
}

/// An IMU released at 8 has delivered by 11, and the brake follows at `offset`.
fn schedule(offset: i64) -> Schedule {
    let task = |name, offset| Task::timer(name, Cadence::fixed(ms(20), ms(offset), ms(offset + 2)));
    let input = Input {
        producer: "imu".into(),
        topic: "/imu".into(),
        awaited: true,
        settle: ms(3),
        ..Input::default()
    };
    let tasks = vec![task("imu", 8), Task { inputs: vec![input], ..task("brake", offset) }];
    Schedule { id: 1 + offset as u64, gating: true, tasks, ..Schedule::default() }
}

fn on_data() -> Schedule {
    let mut schedule = schedule(11);
    schedule.tasks[1].trigger_topic = Some("/imu".into());
    schedule
}

struct Brake {
    gates: NodeGates,
    reader: Reader,
    id: CallbackId,
    is_timer: bool,
    queued: usize,
    notices: String,
}

impl Brake {
    fn new(settings: Settings, schedule: Option<Schedule>) -> Self {
        let is_timer = schedule.as_ref().is_none_or(|schedule| schedule.tasks[1].is_timer());
        let (writer, reader) = journal::new();
        let mut gates = NodeGates::new("/brake", 7, settings, writer);
        let callback = if is_timer {
            Callback::timer("brake", ms(20))
        } else {
            Callback::subscription("brake", "/imu")
        };
        let id = gates.add(callback, at(3));
        let mut brake = Self { gates, reader, id, is_timer, queued: 0, notices: String::new() };
        if let Some(schedule) = schedule {
            brake.offer(schedule);
        }
        brake
    }

    fn following(schedule: Schedule) -> Self {
        Self::new(Settings::default(), Some(schedule))
    }

    fn offer(&mut self, schedule: Schedule) {
        assert_eq!(schedule.validate(), Ok(()));
        self.gates.offer(Ok(Arc::new(schedule)));
    }

    /// Gives the starts. Samples come at the instants listed; one job may be `slow`: (start, length).
    fn run(&mut self, (mut now, until): (i64, i64), samples: &[i64], slow: (i64, i64)) -> Vec<i64> {
        let (input, mut starts) = (self.gates.input("/imu"), Vec::new());
        while now < until {
            self.gates.advance(at(now));
            if samples.contains(&now) {
                self.gates.arrived(input, receipt(now, 1), at(now));
                self.queued += 1;
            }
            while matches!(self.gates.poll(self.id, at(now)), Verdict::Due { .. }) {
                if !self.is_timer && self.queued == 0 {
                    self.gates.found_empty(self.id, at(now));
                    break;
                }
                self.queued = self.queued.saturating_sub(1);
                let mut running = Running::default();
                self.gates.start(self.id, Now { ros: at(now), system: at(now) }, &mut running);
                starts.push(now);
                now += if now == slow.0 { slow.1 } else { 0 };
                self.gates.finish(self.id, Now { ros: at(now), system: at(now) }, &running);
            }
            now += 1;
        }
        starts
    }

    fn starts(&mut self, interval: (i64, i64), samples: &[i64]) -> Vec<i64> {
        self.run(interval, samples, (0, 0))
    }

    fn jobs(&mut self) -> Vec<Job> {
        let batches = self.reader.drain();
        if let Some(last) = batches.last() {
            self.notices = last.header.notices.join("\n");
        }
        batches.into_iter().flat_map(|batch| batch.jobs).collect()
    }

    /// One job, which is blocked for a part of its `length`.
    fn job(&mut self, start: i64, length: Span, blocked: Span) -> Job {
        let (mut running, finish) = (Running::default(), at(start) + length);
        self.gates.advance(at(start));
        self.gates.start(self.id, Now { ros: at(start), system: at(start) }, &mut running);
        running.job.blocked = blocked;
        self.gates.finish(self.id, Now { ros: finish, system: finish }, &running);
        self.jobs().pop().unwrap()
    }

    fn notices(&mut self) -> String {
        self.jobs();
        self.notices.clone()
    }
}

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
    assert_eq!(job.inputs, [Sample::new("/imu".into(), receipt(50, 1))]);
}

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
fn a_switch_doubles_no_job_and_loses_none() {
    for (offset, effective) in
        (0..20).flat_map(|offset| (40..60).map(move |instant| (offset, instant)))
    {
        let mut brake = Brake::following(schedule(11));
        let mut starts = brake.starts((3, 20), &[]);
        brake.offer(Schedule { effective: at(effective), ..schedule(offset) });
        starts.extend(brake.starts((20, 144), &[]));
        assert!(
            starts.windows(2).all(|pair| (10..40).contains(&(pair[1] - pair[0]))),
            "{starts:?}"
        );
        assert!(starts.len() >= (23..144).step_by(20).count(), "{starts:?}");
        let is_on_time = |start: i64| start % 20 == if start < effective { 11 } else { offset };
        for (start, job) in starts.iter().zip(brake.jobs()) {
            assert_eq!(job.gated, is_on_time(*start), "{starts:?}");
            assert!(job.gated || (effective..effective + 40).contains(start), "{starts:?}");
        }
    }
}

#[test]
fn with_gating_off_a_timer_runs_on_and_waits_for_nothing() {
    let mut brake = Brake::following(schedule(11));
    brake.starts((3, 20), &[10]);
    brake.offer(Schedule { id: 99, gating: false, ..schedule(5) });
    assert_eq!(brake.starts((20, 60), &[]), [31, 51]);
    assert!(!brake.jobs().pop().unwrap().gated);
}

#[test]
fn schedules_that_keep_putting_a_job_off_cannot_hold_it_beyond_the_limit() {
    let mut brake = Brake::following(schedule(11));
    let mut starts = Vec::new();
    for now in 3..2500 {
        brake.offer(schedule((now + 9) % 20));
        starts.extend(brake.starts((now, now + 1), &[]));
    }
    starts.push(2500);
    assert!(
        starts[0] <= 1003 && starts.windows(2).all(|pair| pair[1] - pair[0] <= 1000),
        "{starts:?}"
    );
}

#[test]
fn a_sample_is_never_held_beyond_the_limit() {
    let mut hourly = on_data();
    hourly.tasks[1].cadence.period = Span::LIMIT;
    assert_eq!(Brake::following(hourly).starts((3, 5000), &[10, 1500]), [11, 2011]);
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
fn a_subscription_is_held_until_its_release_and_runs_late_if_it_must() {
    assert_eq!(Brake::following(on_data()).starts((3, 80), &[9, 34, 49, 69]), [11, 34, 51, 71]);
}

#[test]
fn a_subscription_that_misses_a_release_catches_up_and_loses_nothing() {
    assert_eq!(Brake::following(on_data()).starts((3, 80), &[9, 44, 52, 69]), [11, 51, 52, 71]);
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
fn records_that_nobody_collects_are_dropped_and_leave_a_gap() {
    let mut brake = Brake::following(schedule(11));
    assert_eq!(brake.starts((3, 400_000), &[]).len(), 20_000);
    assert!(brake.jobs().len() < 20_000);
    brake.starts((400_000, 400_020), &[]);
    assert_eq!(brake.reader.drain()[0].first_sequence, 20_000);
}

#[test]
fn a_malformed_schedule_is_named_and_leaves_the_old_one_in_force() {
    let fault = |change: fn(&mut Schedule)| {
        let mut schedule = schedule(5);
        change(&mut schedule);
        schedule.validate().unwrap_err().to_string()
    };
    assert!(fault(|bad| bad.tasks[1].cadence.slots.clear()).contains("0 slots"));
    assert!(fault(|bad| drop(bad.tasks.remove(0))).contains("not listed"));
    assert!(
        fault(|bad| bad.tasks[1].inputs[0].settle = Span::nanos(i64::MIN)).contains("negative")
    );
    assert!(fault(|bad| bad.tasks = vec![bad.tasks[0].clone(); 5001]).contains("over the limit"));

    let mut brake = Brake::following(schedule(11));
    brake.starts((3, 20), &[]);
    brake.gates.offer(Err("its id is 0".into()));
    assert_eq!(brake.starts((20, 40), &[]), [31]);
    assert_eq!(brake.notices(), "a schedule was ignored: its id is 0");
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
fn a_switch_that_is_timed_on_another_clock_happens_at_once() {
    let mut brake = Brake::following(schedule(11));
    brake.starts((3, 20), &[]);
    brake.offer(Schedule { effective: Time::ZERO + Span::secs(1_800_000_000), ..schedule(5) });
    assert_eq!(brake.starts((20, 50), &[]), [25, 45]);
}

#[test]
fn a_callback_that_is_no_task_keeps_its_threads_priority() {
    let mut placed = schedule(11);
    placed.tasks[1].levels = vec![2, 5];
    let (mut brake, mut running) = (Brake::following(placed), Running::default());
    let store = brake.gates.add(Callback::subscription("", "/imu"), at(3));
    brake.gates.advance(at(4));
    brake.gates.start(store, Now { ros: at(4), system: at(4) }, &mut running);
    assert_eq!(running.level, Some(5));
}

#[test]
fn a_sample_that_a_job_fetched_is_still_what_later_jobs_read() {
    let mut brake = Brake::following(schedule(11));
    brake.starts((3, 20), &[]);
    let input = brake.gates.input("/imu");
    brake.gates.fetched(input, receipt(10, 1), &mut Running::default());
    assert_eq!(brake.starts((20, 40), &[]), [31]);
    assert_eq!(brake.jobs()[1].inputs[0].published, at(10));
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
}

#[test]
fn a_timer_reads_each_publishers_newest_sample_and_a_subscription_only_its_own() {
    for (schedule, read) in [(schedule(11), vec![(2, 6), (1, 7)]), (on_data(), vec![(1, 7)])] {
        let mut brake = Brake::following(schedule);
        brake.starts((3, 5), &[]);
        let input = brake.gates.input("/imu");
        for (time, publisher) in [(5, 1), (6, 2), (7, 1)] {
            brake.gates.arrived(input, receipt(time, publisher), at(time));
        }
        let sample = |&(publisher, time)| Sample::new("/imu".into(), receipt(time, publisher));
        let job = brake.job(11, ms(1), Span::ZERO);
        assert_eq!(job.inputs, Vec::from_iter(read.iter().map(sample)));
    }
}

#[test]
fn a_job_is_unobserved_if_its_output_is_published_outside_it() {
    let mut named = schedule(11);
    named.tasks[1].outputs = vec!["/command".into()];
    let mut brake = Brake::following(named);
    brake.gates.published_elsewhere("/status", at(3));
    assert_eq!(brake.job(11, ms(1), Span::ZERO).observation, Observation::Observed);
    brake.gates.published_elsewhere("/command", at(20));
    let job = brake.job(31, ms(1), Span::ZERO);
    assert_eq!((job.observation, job.finish), (Observation::WorksElsewhere, job.start));
}

#[test]
fn an_instant_job_that_publishes_nothing_is_unobserved_beside_a_thread_that_does() {
    let mut brake = Brake::following(schedule(11));
    brake.starts((3, 5), &[]);
    brake.gates.published_elsewhere("/command", at(5));
    let jobs = [(11, 20), (31, 900), (3011, 20)]
        .map(|(start, micros)| brake.job(start, Span::micros(micros), Span::ZERO));
    let expected = [Observation::WorksElsewhere, Observation::Observed, Observation::Observed];
    assert_eq!(jobs.map(|job| job.observation), expected);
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
