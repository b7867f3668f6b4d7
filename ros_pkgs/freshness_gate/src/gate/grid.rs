//! Whether a thread that sleeps by the C library keeps a *grid* of its own.
//!
//! ```text
//! on a grid:  next += period; sleep(next - now)       a late wake-up shortens the next sleep
//! free:       sleep(period), or sleep(period - work)  a late wake-up delays every later job
//! ```
//!
//! Only the first can be woken later at no cost. All that is seen of either is the instant that each
//! sleep is meant to end. On a grid, those lie on a straight line more closely than the real
//! wake-ups do, since these are late by chance. A free loop's add up that chance, and wander off.

use freshness_time::{Span, Time};

/// So many sleeps are judged together.
const WINDOW: usize = 24;
/// Two clock readings that should be the same may differ by this much.
const NOISE: Span = Span::micros(5);
/// A sleep that is meant to end further from the grid than this is off it.
const OFF_GRID: Span = Span::micros(60);
/// A thread that is preempted on its way to sleep is off the grid once, but not so often in a row.
const MAX_TIMES_OFF: u32 = 4;

/// What is known of a loop's sleeps.
///
/// | From | When | To |
/// |---|---|---|
/// | `Unknown`, `Doubtful`, `Free` | A window of sleeps lies on a line | `Grid` |
/// | `Unknown` | It does not | `Doubtful` |
/// | `Doubtful` | Nor does the next | `Free` |
/// | `Grid` | Its sleeps leave the grid | `Unknown` |
/// | `Grid` | They do so by as much as the gate has delayed them | `ShownFree`, for good |
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pattern {
    Unknown,
    Grid { period: Span },
    Doubtful,
    Free,
    ShownFree,
}

pub struct Sleeps {
    pattern: Pattern,
    /// When each sleep of this window was meant to end, and how much later it did.
    ends: [Time; WINDOW],
    delays: [Span; WINDOW],
    count: usize,
    last_end: Time,
    times_off: u32,
    /// What the gate has added to the sleeps that are off the grid, and by how much they are off.
    held: Span,
    slipped: Span,
}

fn median(spans: &mut [Span]) -> Span {
    *spans.select_nth_unstable(spans.len() / 2).1
}

/// The median distance from the median, which no outlier moves.
fn spread(mut spans: [Span; WINDOW]) -> Span {
    let middle = median(&mut spans);
    median(&mut spans.map(|span| (span - middle).abs()))
}

impl Sleeps {
    pub fn new() -> Self {
        Self {
            pattern: Pattern::Unknown,
            ends: [Time::ZERO; WINDOW],
            delays: [Span::ZERO; WINDOW],
            count: 0,
            last_end: Time::ZERO,
            times_off: 0,
            held: Span::ZERO,
            slipped: Span::ZERO,
        }
    }

    pub fn pattern(&self) -> Pattern {
        self.pattern
    }

    /// Whether the latest sleep was on the grid.
    pub fn is_on_grid(&self) -> bool {
        matches!(self.pattern, Pattern::Grid { .. }) && self.times_off == 0
    }

    /// A sleep that was meant to end at `end` has done so `now`. The gate had `held` the one before.
    pub fn add(&mut self, end: Time, now: Time, held: Span) {
        let interval = end - std::mem::replace(&mut self.last_end, end);
        match self.pattern {
            Pattern::Grid { period } => self.check_grid(interval - period, held),
            Pattern::Unknown | Pattern::Doubtful | Pattern::Free => {
                (self.ends[self.count], self.delays[self.count]) = (end, now - end);
                self.count = (self.count + 1) % WINDOW;
                if self.count == 0 {
                    self.pattern = self.judge_window();
                }
            }
            Pattern::ShownFree => {}
        }
    }

    fn judge_window(&self) -> Pattern {
        const HALF: usize = WINDOW / 2;
        let mut halves: [Span; HALF] =
            std::array::from_fn(|sleep| self.ends[sleep + HALF] - self.ends[sleep]);
        let period = (median(&mut halves) / HALF as i64).clamp(Span::ZERO, Span::LIMIT);
        let errors = std::array::from_fn(|sleep| {
            let since_first = (self.ends[sleep] - self.ends[0]).clamp(-Span::LIMIT, Span::LIMIT);
            since_first - period * sleep as i64
        });
        let allowed = (spread(self.delays) + NOISE).min(OFF_GRID / 2);
        if period > OFF_GRID && spread(errors) <= allowed {
            Pattern::Grid { period }
        } else if self.pattern == Pattern::Unknown {
            Pattern::Doubtful
        } else {
            Pattern::Free
        }
    }

    fn check_grid(&mut self, error: Span, held: Span) {
        if error.abs() <= OFF_GRID {
            (self.times_off, self.held, self.slipped) = (0, Span::ZERO, Span::ZERO);
            return;
        }
        self.times_off += 1;
        self.held += held;
        self.slipped += error.clamp(-Span::LIMIT, Span::LIMIT);
        if self.times_off >= MAX_TIMES_OFF {
            let is_our_doing = (self.slipped - self.held).abs() * 2 < self.held;
            let pattern = if is_our_doing { Pattern::ShownFree } else { Pattern::Unknown };
            *self = Self { pattern, ..Self::new() };
        }
    }
}
