//! What a node warns of while it keeps happening, and takes back when it stops.

use freshness_time::{Span, Time};

/// A concern that has not recurred for this long, and for three periods, is over.
const QUIET: Span = Span::secs(3);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Concern {
    LetGoEarly,
    Drops,
    OftenReset,
    MostlyWaits,
    SeldomPolled,
}

impl Concern {
    const ALL: [Self; 5] =
        [Self::LetGoEarly, Self::Drops, Self::OftenReset, Self::MostlyWaits, Self::SeldomPolled];

    /// So many times in a row are no accident.
    fn threshold(self) -> u32 {
        match self {
            Self::LetGoEarly | Self::Drops => 1,
            Self::OftenReset => 3,
            Self::MostlyWaits => 5,
            Self::SeldomPolled => 20,
        }
    }

    /// What follows the task's name.
    pub fn words(self) -> &'static str {
        match self {
            Self::LetGoEarly => {
                "gets more messages than it has releases, so some run early rather than be lost"
            }
            Self::Drops => {
                "drops messages, as its period is longer than theirs; the monitor counts them"
            }
            Self::OftenReset => "is not gated: its node keeps resetting its timer",
            Self::MostlyWaits => {
                "mostly waits in its callback: if a device paces it, give it `gate: false`"
            }
            Self::SeldomPolled => {
                "is neither held nor made to wait for inputs: its executor sleeps between spins"
            }
        }
    }
}

#[derive(Clone, Copy, Default)]
struct Streak {
    count: u32,
    over_at: Time,
}

/// Those of one callback.
#[derive(Default)]
pub struct Concerns([Streak; Concern::ALL.len()]);

impl Concerns {
    /// It has happened again. True if it is only now worth a warning.
    pub fn note(&mut self, concern: Concern, period: Span, now: Time) -> bool {
        let streak = &mut self.0[concern as usize];
        streak.count = streak.count.saturating_add(1);
        streak.over_at = now + QUIET.max(period * 3);
        streak.count == concern.threshold()
    }

    /// Ends those that have stopped. True if there was any.
    pub fn expire(&mut self, now: Time) -> bool {
        let before = self.current().count();
        for streak in self.0.iter_mut().filter(|streak| streak.over_at <= now) {
            streak.count = 0;
        }
        self.current().count() != before
    }

    pub fn current(&self) -> impl Iterator<Item = Concern> {
        Concern::ALL.into_iter().filter(|&it| self.0[it as usize].count >= it.threshold())
    }
}
