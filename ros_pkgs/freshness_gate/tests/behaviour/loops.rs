//! Loops that sleep by the C library.

use std::sync::Arc;

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use crate::brake::*;

/// How a loop works out when its sleep should end.
#[derive(Clone, Copy, PartialEq)]
enum Style {
    OnGrid,
    PeriodLessWork,
    WholePeriod,
}

struct Loop {
    brake: Brake,
    style: Style,
    work: Span,
    /// By up to so many microseconds, it wakes later than it must.
    noise: i64,
    own_time: Time,
    random: Pcg64Mcg,
}

impl Loop {
    /// Its own grid is at 3 ms of each 20.
    fn new(style: Style, offset: i64) -> Self {
        let mut schedule = schedule(offset);
        schedule.tasks[1].kind = TaskKind::Loop;
        schedule.tasks[1].outputs = vec!["/wheels".into()];
        let mut brake = Brake::new(Settings::default(), None);
        brake.gates.remove(brake.id);
        brake.id = brake.gates.add(Callback::of_thread(CallbackKind::FreeLoop, ms(0)), at(0));
        brake.gates.published(brake.id, "/wheels", || at(0));
        brake.gates.offer(Ok(Arc::new(schedule)));
        let random = Pcg64Mcg::seed_from_u64(offset as u64);
        Self { brake, style, work: ms(1), noise: 80, own_time: at(3), random }
    }

    /// One cycle. If `sample` is given, the IMU's comes so long into each period.
    fn cycle(&mut self, sample: Option<i64>) -> Job {
        let (gates, id) = (&mut self.brake.gates, self.brake.id);
        let mut now = self.own_time + Span::micros(50 + self.random.random_range(0..=self.noise));
        gates.advance(now);
        gates.wake(id, self.own_time, now);
        let mut sample = sample.map(|into| now - (now - Time::ZERO).modulo(ms(20)) + ms(into));
        while let Verdict::Wait(until) = gates.poll(id, now) {
            now = until;
            if let Some(published) = sample.take_if(|published| *published <= until) {
                now = published.max(self.own_time);
                let imu = gates.input("/imu");
                gates.arrived(imu, Receipt { published, ..Receipt::default() }, now);
            }
        }
        let (mut running, finish) = (Running::default(), now + self.work);
        gates.start(id, Now { ros: now, system: now }, &mut running);
        gates.finish(id, Now { ros: finish, system: finish }, &running);
        self.own_time = match self.style {
            Style::OnGrid => self.own_time + ms(20),
            Style::PeriodLessWork => now + ms(20),
            Style::WholePeriod => finish + ms(19),
        };
        self.brake.jobs().pop().unwrap()
    }

    fn cycles(&mut self, count: usize) -> Vec<Job> {
        (0..count).map(|_| self.cycle(None)).collect()
    }
}

fn into_period(job: &Job) -> Span {
    (job.start - Time::ZERO).modulo(ms(20))
}

#[test]
fn a_loop_on_a_grid_is_slewed_to_its_release_and_runs_every_job() {
    let jobs = Loop::new(Style::OnGrid, 15).cycles(100);
    assert!(jobs[..23].iter().all(|job| !job.gated), "its grid is not known yet");
    assert!(jobs[46..].iter().all(|job| job.gated && into_period(job) == ms(15)));
    for (pair, number) in jobs.windows(2).zip(0..) {
        assert!((pair[1].start - pair[0].start - ms(20)).abs() <= Span::micros(700));
        assert!((at(3)..at(23)).contains(&(pair[0].finish - ms(20) * number)));
    }
}

#[test]
fn a_loop_is_never_held_so_long_that_it_overruns() {
    for (offset, work) in [(2, 1), (15, 8), (5, 19)] {
        let mut held = Loop { work: ms(work), ..Loop::new(Style::OnGrid, offset) };
        assert!(
            held.cycles(60).iter().all(|job| into_period(job) < Span::micros(3_200)),
            "{offset}"
        );
    }
}

#[test]
fn a_loop_waits_for_a_late_input_but_only_while_it_can_still_end_in_time() {
    let mut held = Loop::new(Style::OnGrid, 11);
    for _ in 0..40 {
        held.cycle(Some(10));
    }
    let starts = [10, 14, 10, 25].map(|sample| held.cycle(Some(sample)));
    assert_eq!(starts.each_ref().map(into_period), [11, 14, 11, 0].map(ms));
    assert_eq!(starts.map(|job| job.input_missing), [false, false, false, true]);
}

#[test]
fn a_short_sleep_in_the_middle_of_a_period_is_not_held_and_the_next_job_is_on_time() {
    let mut held = Loop::new(Style::OnGrid, 15);
    let finish = held.cycles(60).pop().unwrap().finish;
    let (gates, id, end) = (&mut held.brake.gates, held.brake.id, finish + Span::micros(200));
    gates.wake(id, end, end);
    assert_eq!(gates.poll(id, end), Verdict::Due { deadline: end, until: Some(end) });
    assert!(held.cycles(5).iter().all(|job| job.gated && into_period(job) == ms(15)));
}

#[test]
fn a_loop_with_no_grid_is_not_delayed_and_says_why() {
    for style in [Style::PeriodLessWork, Style::WholePeriod] {
        let mut free = Loop::new(style, 15);
        let last = free.cycles(500).pop().unwrap();
        assert!(last.start < at(3) + Span::micros(20_130) * 499 + ms(16), "{last:?}");
        assert!(free.brake.notices().contains("give it `trigger: device`"));
    }
}

#[test]
fn a_loop_that_only_seemed_to_have_a_grid_is_let_go_for_good_within_half_a_period() {
    let mut free = Loop { noise: 0, ..Loop::new(Style::PeriodLessWork, 15) };
    let last = free.cycles(500).pop().unwrap();
    let lost = last.start - (at(3) + Span::micros(20_050) * 499);
    assert!((ms(1)..ms(10)).contains(&lost), "{lost}");
    assert!(free.brake.notices().contains("keeps no fixed rate of its own"));
}

#[test]
fn a_thread_is_taken_only_for_a_loop_or_a_device() {
    let callbacks = [CallbackKind::GridLoop, CallbackKind::Publisher]
        .map(|kind| Callback { outputs: vec!["/out".into()], ..Callback::of_thread(kind, ms(20)) });
    let bound = [TaskKind::Callback, TaskKind::Loop, TaskKind::Device].map(|kind| {
        let task = Task { kind, outputs: vec!["/out".into()], ..schedule(0).tasks.remove(0) };
        binding::bind(&[&task], &callbacks.each_ref())
    });
    assert_eq!(bound, [[None, None], [Some(0), None], [Some(0), Some(0)]]);
}

#[test]
fn a_clock_that_is_set_back_during_a_sleep_does_not_keep_the_loop_asleep() {
    let mut held = Loop::new(Style::OnGrid, 15);
    held.cycles(500);
    let (gates, id, now) = (&mut held.brake.gates, held.brake.id, held.own_time - Span::secs(5));
    gates.advance(now);
    gates.wake(id, held.own_time, now);
    assert!(gates.next_due(id).unwrap() < now + ms(20));
}
