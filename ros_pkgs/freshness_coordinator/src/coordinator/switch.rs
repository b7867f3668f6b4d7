//! The loan of the gating switch to `freshness compare`.
//!
//! The caller must renew it, so the robot gets its own setting back even if the caller is killed.
//! Whatever the user does meanwhile wins: the off switch or a reload ends the loan.

use std::time::{Duration, Instant};

use anyhow::{Result, bail, ensure};
use freshness_wire::Mode;

const LOAN: Duration = Duration::from_secs(2);

/// Who has the switch.
///
/// | From | When | To |
/// |---|---|---|
/// | `Free`, `TakenBack` | Another comparison calls | `Lent` |
/// | `Lent` | Its comparison calls | `Lent`, for longer |
/// | `Lent` | It ends, or falls silent, or the user changes something | `TakenBack` |
#[derive(Clone, Copy, Default)]
pub enum Switch {
    #[default]
    Free,
    Lent {
        to: u64,
        mode: Mode,
        until: Instant,
    },
    TakenBack {
        from: u64,
        why: &'static str,
    },
}

impl Switch {
    pub fn is_lent(self) -> bool {
        matches!(self, Self::Lent { .. })
    }

    pub fn is_lent_to(self, id: u64) -> bool {
        matches!(self, Self::Lent { to, .. } if to == id)
    }

    pub fn is_overdue(self, now: Instant) -> bool {
        matches!(self, Self::Lent { until, .. } if until <= now)
    }

    /// Lends it, or renews the loan. True if the mode is new.
    pub fn lend(&mut self, id: u64, mode: Mode, now: Instant) -> Result<bool> {
        let mode_before = match *self {
            Self::TakenBack { from, why } if from == id => bail!("the comparison was ended: {why}"),
            Self::Lent { to, mode, .. } => {
                ensure!(to == id, "another comparison is running");
                Some(mode)
            }
            _ => None,
        };
        *self = Self::Lent { to: id, mode, until: now + LOAN };
        Ok(mode_before != Some(mode))
    }

    pub fn take_back(&mut self, why: &'static str) {
        if let Self::Lent { to, .. } = *self {
            *self = Self::TakenBack { from: to, why };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_loan_lasts_while_it_is_renewed_and_is_not_given_twice() {
        let (mut switch, start) = (Switch::Free, Instant::now());
        assert!(switch.lend(1, Mode::Off, start).unwrap());
        assert!(switch.lend(2, Mode::Off, start).is_err());
        assert!(!switch.lend(1, Mode::Off, start + LOAN / 2).unwrap());
        assert_eq!([1, 2].map(|loans| switch.is_overdue(start + LOAN * loans)), [false, true]);

        switch.take_back("it fell silent");
        let refusal = switch.lend(1, Mode::Gated, start).unwrap_err();
        assert!(refusal.to_string().ends_with("it fell silent"));
        assert!(switch.lend(2, Mode::Gated, start).unwrap());
    }
}
