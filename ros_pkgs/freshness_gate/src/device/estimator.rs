//! Estimates a device's period and phase from the instants at which it publishes.
//!
//! It fits a straight line through the samples, by recursive least squares. Each sample is given to
//! the nearest period of that line, so a dropped frame costs nothing. The line forgets old samples,
//! and so follows a clock whose rate wanders. It never moves by more than 2% of a period at once.

use std::sync::Arc;

use freshness_time::{Span, Time};
use freshness_wire::binding::periods_agree;
use freshness_wire::{Lock, Phase, longest_silence};

/// The line rests on about so many of the latest samples.
const MEMORY: i64 = 64;
/// So many samples must keep to the line before it is followed.
const TO_LOCK: i64 = 16;
/// An erratic device has calm spells. So one that has failed this often must keep calm for longer.
const FAILURES_FORGIVEN: u32 = 2;
const TO_LOCK_AFTER_FAILURES: i64 = 48;
/// The line starts with the nominal period, which counts for so many samples.
const TRUST_IN_NOMINAL: i64 = 8;

/// A sample that is further from the line than this share of a period is a *stray*.
const STRAY: f64 = 0.25;
/// Each stray adds 2, and each other sample takes 1 away. At this sum, the phase is lost.
const MAX_STRAY_SCORE: u32 = 6;
/// A device that drops a frame before each of so many samples has a lower rate.
const MAX_DROPS_IN_A_ROW: u32 = 12;
/// Shares of a period: the most jitter with which a lock is made, and with which it is kept.
const JITTER_TO_LOCK: f64 = 0.08;
const JITTER_TO_KEEP: f64 = 0.14;

/// What is known of one device.
pub struct Estimator {
    nominal: Span,
    lock: Lock,
    line: Option<Line>,
    /// Lines that were given up, since the last that lasted.
    failures: u32,
    gaps: Gaps,
}

/// One attempt to fit the samples.
struct Line {
    began: Time,
    /// The latest sample's period, and where the line has that sample.
    cycle: i64,
    time: Time,
    period: Span,
    samples: i64,
    /// The mean square of the samples' errors, as shares of a period.
    variance: f64,
    stray_score: u32,
    drops_in_a_row: u32,
}

/// The plain times between samples, which describe a device that fits no line.
#[derive(Default)]
struct Gaps {
    last_sample: Option<Time>,
    mean: Span,
    deviation: Span,
}

impl Estimator {
    /// For a device with this period in the system file.
    pub fn new(nominal: Span) -> Self {
        Self { nominal, lock: Lock::Locking, line: None, failures: 0, gaps: Gaps::default() }
    }

    /// The period in the system file.
    pub fn nominal(&self) -> Span {
        self.nominal
    }

    /// The device has published, and may have done so unseen since the last sample.
    pub fn add_polled(&mut self, sample: Time) {
        if let Some(line) = &mut self.line {
            line.drops_in_a_row = 0;
        }
        self.add(sample);
    }

    /// The device has published.
    pub fn add(&mut self, sample: Time) {
        let gap = self.gaps.last_sample.map(|last| sample - last);
        let has_restarted =
            gap.is_some_and(|gap| gap < -self.nominal || gap > longest_silence(self.nominal));
        if has_restarted {
            *self = Self::new(self.nominal);
        }
        self.gaps.add(sample, self.nominal);
        let line = self.line.get_or_insert_with(|| Line::new(sample, self.nominal));
        line.add(sample, self.lock == Lock::Locked);

        let to_lock =
            if self.failures < FAILURES_FORGIVEN { TO_LOCK } else { TO_LOCK_AFTER_FAILURES };
        let is_judged = self.lock == Lock::Locked || line.samples >= to_lock;
        let most_jitter = if self.lock == Lock::Locked { JITTER_TO_KEEP } else { JITTER_TO_LOCK };
        let fits = line.variance.sqrt() <= most_jitter && periods_agree(self.nominal, line.period);
        let is_lost =
            line.stray_score >= MAX_STRAY_SCORE || line.drops_in_a_row >= MAX_DROPS_IN_A_ROW;
        if is_lost || (is_judged && !fits) {
            self.give_up_line(sample);
        } else if is_judged {
            self.lock = Lock::Locked;
        }
    }

    fn give_up_line(&mut self, sample: Time) {
        let has_lasted = self.line.as_ref().is_some_and(|line| line.samples >= MEMORY);
        self.failures = if has_lasted { 0 } else { self.failures.saturating_add(1) };
        self.line = Some(Line::new(sample, self.nominal));
        let is_steady = self.gaps.deviation.share_of(self.gaps.mean) <= JITTER_TO_LOCK;
        self.lock = if self.failures < FAILURES_FORGIVEN {
            Lock::Locking
        } else if is_steady && !periods_agree(self.nominal, self.gaps.mean) {
            Lock::OtherRate
        } else {
            Lock::Erratic
        };
    }

    /// The estimate, as a node of this rank reports it. Gives nothing before the first sample.
    pub fn phase(&self, device: &Arc<str>, rank: u32) -> Option<Phase> {
        let (line, Gaps { last_sample, mean, deviation }) = (self.line.as_ref()?, &self.gaps);
        let (time, period, jitter) = match self.lock {
            Lock::Locked => (line.time, line.period, share(line.period, line.variance.sqrt())),
            _ => ((*last_sample)?, *mean, *deviation),
        };
        Some(Phase {
            device: device.clone(),
            rank,
            lock: self.lock,
            time,
            cycle: line.cycle,
            lock_id: line.began.as_nanos().unsigned_abs() ^ u64::from(rank),
            period,
            jitter,
        })
    }
}

fn share(span: Span, share: f64) -> Span {
    Span::nanos((span.as_nanos() as f64 * share) as i64)
}

impl Line {
    fn new(first: Time, nominal: Span) -> Self {
        Self {
            began: first,
            cycle: (first - Time::ZERO).div_floor(nominal),
            time: first,
            period: nominal,
            samples: 1,
            variance: 0.0,
            stray_score: 0,
            drops_in_a_row: 0,
        }
    }

    fn add(&mut self, sample: Time, is_followed: bool) {
        let cycles = (sample - self.time + self.period / 2).div_floor(self.period);
        let expected = self.time + self.period * cycles;
        let error = (sample - expected).share_of(self.period);
        if error.abs() > STRAY {
            self.stray_score += 2;
            return;
        }
        // A driver may publish one frame as several messages.
        if cycles < 1 {
            return;
        }
        self.stray_score = self.stray_score.saturating_sub(1);
        self.drops_in_a_row = if cycles > 1 { self.drops_in_a_row + 1 } else { 0 };
        self.samples += 1;

        let weight = self.samples.min(MEMORY) as f64;
        // One sample that the scheduler has delayed must not pull the followers with it.
        let largest = if is_followed { 3.0 * self.variance.sqrt() + 0.002 } else { STRAY };
        let credible = error.clamp(-largest, largest);
        self.variance += (error * error - self.variance) / (weight - 1.0).min(MEMORY as f64 / 2.0);

        let phase_gain = 2.0 * (2.0 * weight - 1.0) / (weight * (weight + 1.0));
        let period_weight = weight.max(TRUST_IN_NOMINAL as f64);
        let period_gain = 6.0 / (period_weight * (period_weight + 1.0)) / cycles as f64;
        let largest_step = if is_followed { 0.02 } else { STRAY };
        let step = (credible * phase_gain).clamp(-largest_step, largest_step);
        self.cycle += cycles;
        self.time = expected + share(self.period, step);
        self.period = (self.period + share(self.period, credible * period_gain)).max(Span::TICK);
    }
}

impl Gaps {
    fn add(&mut self, sample: Time, nominal: Span) {
        let Some(last) = self.last_sample.replace(sample) else { return };
        let gap = sample - last;
        let is_same_frame = gap * 20 < nominal;
        if is_same_frame {
            return;
        }
        if self.mean == Span::ZERO {
            self.mean = gap;
        }
        self.deviation += ((gap - self.mean).abs() - self.deviation) / 8;
        self.mean += (gap - self.mean) / 8;
    }
}
