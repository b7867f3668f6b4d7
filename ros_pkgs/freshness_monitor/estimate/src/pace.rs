//! What sets the pace of a task's jobs, and their period.

use freshness_synth::{Span, Time};
use freshness_trace::spans::{Spans, TYPICAL, rounded};
use freshness_trace::{Observed, RateStats};
use freshness_wire::CallbackKind;

/// A device is given a period that is within so many thousandths of the measured one. The gates
/// follow it up to 20 away, which leaves its clock room to wander.
const NOMINAL_WITHIN: i64 = 15;
/// A device's period is at most so many times a timer's, or that part of it.
const MAX_HARMONIC: i64 = 20;

/// What runs a task.
#[derive(Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Pace {
    /// Its messages.
    Data,
    Timer,
    Loop,
    /// A clock that we cannot move. It has no `jitter` if it is too erratic to have a phase.
    Device {
        jitter: Option<Span>,
    },
}

impl Pace {
    pub(crate) fn of(seen: &Observed, has_inputs: bool) -> Self {
        // It runs when its device has something, whenever it is released.
        let mostly_waits = seen.often(3, |job| job.mostly_waits(seen.period));
        match seen.kind {
            _ if seen.is_subscription() => Self::Data,
            CallbackKind::Callback if !mostly_waits => Self::Timer,
            CallbackKind::RateLoop if !mostly_waits => Self::Loop,
            // With no input, it may be keeping time with some hardware, and gains nothing by waiting.
            CallbackKind::GridLoop if !mostly_waits && has_inputs => Self::Loop,
            _ => Self::Device { jitter: jitter(seen) },
        }
    }

    /// Whether it has a clock that we cannot move.
    pub fn is_device(self) -> bool {
        matches!(self, Self::Device { .. })
    }

    /// Whether a gate chooses its offset.
    pub fn is_movable(self) -> bool {
        matches!(self, Self::Timer | Self::Loop)
    }

    /// As it was measured, unless the task has one of its own.
    pub(crate) fn period(self, seen: &Observed) -> Span {
        match self {
            Self::Loop if seen.kind == CallbackKind::GridLoop => as_written(seen.period),
            Self::Timer | Self::Loop => seen.period,
            Self::Device { jitter: Some(_) } => device_period(seen),
            Self::Device { jitter: None } => rounded(frame_gaps(seen).mean()),
            Self::Data => rounded(seen.gaps(|job| job.start).mean()),
        }
    }
}

/// When a device's frames came. It may publish one frame as several messages, and the first counts.
fn frames(seen: &Observed) -> Vec<Time> {
    let mean_gap = seen.gaps(|job| job.finish).mean();
    let finishes: Vec<Time> = seen.jobs.iter().map(|job| job.finish).collect();
    finishes.chunk_by(|&a, &b| (b - a) * 4 <= mean_gap).map(|frame| frame[0]).collect()
}

fn frame_gaps(seen: &Observed) -> Spans {
    frames(seen).windows(2).map(|pair| pair[1] - pair[0]).collect()
}

/// A gap of several periods is of frames that were dropped.
fn periods_in(gap: Span, period: Span) -> i64 {
    (gap + period / 2).div_floor(period.max(Span::TICK)).max(1)
}

/// How far a gap is from a whole number of periods.
fn error_of(gap: Span, period: Span) -> Span {
    (gap - period * periods_in(gap, period)).abs()
}

fn device_period(seen: &Observed) -> Span {
    let mut stats = RateStats::default();
    frames(seen).into_iter().for_each(|frame| stats.add(frame));
    stats.rate(None).period_ns.unwrap_or_else(|| stats.mean_interval()).max(Span::TICK)
}

/// How long after its mean phase nearly all of a device's frames have come, if it has one.
fn jitter(seen: &Observed) -> Option<Span> {
    let gaps = frame_gaps(seen);
    let period = device_period(seen);
    let errors: Spans = gaps.iter().map(|gap| error_of(gap, period)).collect();
    // A gap has the errors of two frames in it, and only a late frame is waited for.
    let jitter = errors.percentile(TYPICAL) * 3 / 5;
    (!gaps.is_empty() && jitter * 32 <= period * 3).then(|| rounded(jitter).min(period / 2))
}

/// The period that a loop's author wrote: a whole rate, or else three digits.
fn as_written(measured: Span) -> Span {
    let whole_rate = Span::secs(1) / periods_in(Span::secs(1), measured);
    let three_digits = (measured - measured / 2000).round_up(3);
    let is_near = |&round: &Span| (round - measured).abs() * 2000 <= measured;
    [whole_rate, three_digits].into_iter().find(is_near).unwrap_or(measured)
}

/// A device's nominal period. Only timers with a harmonic period can keep to its phase, so it is the
/// nearest multiple or part of one of theirs, if there is one near enough.
pub fn nominal(measured: Span, of_timers: &[Span]) -> Span {
    let harmonic = |&period: &Span| {
        let (times, part) = (periods_in(measured, period), periods_in(period, measured));
        (times.max(part) <= MAX_HARMONIC).then(|| period * times / part)
    };
    let error = |nominal: &Span| (*nominal - measured).abs();
    let nearest = of_timers.iter().filter_map(harmonic).min_by_key(error);
    let is_near = |nominal: &Span| error(nominal) * 1000 <= *nominal * NOMINAL_WITHIN;
    nearest.filter(is_near).unwrap_or((measured - measured / 20_000).round_up(4))
}
