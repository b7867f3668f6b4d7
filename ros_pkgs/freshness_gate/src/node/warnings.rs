//! What a node warns of while it keeps happening, and takes back when it stops.

use freshness_time::{Span, Time};

/// A warning whose cause has not recurred for this long, and for three periods, is over.
const QUIET: Span = Span::secs(3);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Warning {
    RunsEarly,
    Drops,
    OftenReset,
    MostlyWaits,
    SeldomPolled,
}

impl Warning {
    const ALL: [Self; 5] =
        [Self::RunsEarly, Self::Drops, Self::OftenReset, Self::MostlyWaits, Self::SeldomPolled];

    /// So many times in a row are no accident.
    fn threshold(self) -> u32 {
        match self {
            Self::RunsEarly | Self::Drops => 1,
            Self::OftenReset => 3,
            Self::MostlyWaits => 5,
            Self::SeldomPolled => 20,
        }
    }

    /// What follows the task's name.
    pub fn words(self) -> &'static str {
        match self {
            Self::RunsEarly => {
                "gets more messages than it has releases, so some run early rather than be lost"
            }
            Self::Drops => {
                "drops messages, as its period is longer than theirs; the monitor counts them"
            }
            Self::OftenReset => "is not gated: its node keeps resetting its timer",
            Self::MostlyWaits => {
                "mostly waits in its callback: if a device paces it, give it `trigger: device`"
            }
            Self::SeldomPolled => {
                "is neither held nor made to wait for inputs: its executor sleeps between spins"
            }
        }
    }
}

/// How often the cause of one warning has come in a row.
#[derive(Clone, Copy, Default)]
struct Streak {
    count: u32,
    over_at: Time,
}

/// The warnings of one callback.
#[derive(Default)]
pub struct Warnings([Streak; Warning::ALL.len()]);

impl Warnings {
    /// The cause of a warning has come again. True if it is only now worth saying.
    pub fn count(&mut self, warning: Warning, period: Span, now: Time) -> bool {
        let streak = &mut self.0[warning as usize];
        streak.count = streak.count.saturating_add(1);
        streak.over_at = now + QUIET.max(period * 3);
        streak.count == warning.threshold()
    }

    /// Ends the warnings whose cause has stopped. True if there was any.
    pub fn expire(&mut self, now: Time) -> bool {
        let before = self.current().count();
        for streak in &mut self.0 {
            if streak.over_at <= now {
                streak.count = 0;
            }
        }
        self.current().count() != before
    }

    pub fn current(&self) -> impl Iterator<Item = Warning> {
        let is_current = |warning: &Warning| self.0[*warning as usize].count >= warning.threshold();
        Warning::ALL.into_iter().filter(is_current)
    }
}
