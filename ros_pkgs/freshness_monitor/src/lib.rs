//! Works out each edge's age from job records, and from messages where there are none.
//!
//! Nothing in the library talks to ROS or reads a clock. The executable feeds a [`Monitor`] with what
//! it receives, calls [`Monitor::judge`], and publishes [`Monitor::report`].
//!
//! | Module | Job |
//! |---|---|
//! | `monitor`, `messages` | Take in schedules, job records, `/clock` and messages |
//! | `history`, `nodes`, `publishers`, `edge` | Keep the last few seconds of those |
//! | `carry_over` | Keeps them, and the statistics, from one schedule to the next |
//! | `idle` | Finds the tasks that have nothing to do, as between two goals |
//! | `judge` | Turns each job into ages, and finds why one is stale. It asks [`freshness_trace`] what each job read |
//! | `state` | Gives each edge its state. Silence is never OK, and neither is a guess |
//! | `named_chain`, `devices`, `threads` | Do the like for named chains, devices, and tasks that share a thread |
//! | [`report`] | Puts it all into messages |
//!
//! This crate is internal: it may change in any release.

mod carry_over;
mod devices;
mod edge;
mod history;
mod idle;
mod judge;
mod messages;
mod monitor;
mod named_chain;
mod nodes;
mod publishers;
pub mod report;
mod state;
mod threads;

pub use edge::GraphFindings;
use freshness_time::{Span, Time};
pub use freshness_wire::State;
pub use history::SeenMessage;
pub use monitor::{Monitor, Sources};
pub use state::level;

/// An instant on the monitor's clocks.
#[derive(Clone, Copy, Debug, Default)]
pub struct Moment {
    /// Since the monitor started.
    pub steady: Span,
    /// Simulated time, where that is in use.
    pub simulated: Option<Time>,
}

impl Moment {
    /// Time counts only while it passes on both clocks, so a paused simulation raises no alarm.
    pub fn since(self, earlier: Self) -> Span {
        let simulated = self.simulated.zip(earlier.simulated).map(|(now, then)| now - then);
        (self.steady - earlier.steady).min(simulated.unwrap_or(Span::LIMIT * 24))
    }
}

/// The monitor's parameters.
#[derive(Clone, Copy, Debug)]
pub struct Settings {
    /// An age above this share of its bound is near it.
    pub near_bound: f64,
    /// How long a violation, or another fault, stays in an edge's state.
    pub hold: Span,
    /// No sample or no job for this long, and for two periods, is silence.
    pub silence: Span,
    /// How far a stamp may lie in the future, beyond the system's clock error.
    pub skew_tolerance: Span,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            near_bound: 0.8,
            hold: Span::secs(1),
            silence: Span::secs(1),
            skew_tolerance: Span::millis(1),
        }
    }
}

impl Settings {
    pub(crate) fn silence_of(&self, period: Span) -> Span {
        self.silence.max(period * 2 + Span::millis(200))
    }
}
