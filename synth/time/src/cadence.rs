//! When the jobs of one task are released and due.

use serde::{Deserialize, Serialize};

use crate::{Span, Time};

/// The release and deadline of a job, both counted from the start of its period.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[allow(missing_docs)]
pub struct Slot {
    #[serde(rename = "offset_ns")]
    pub offset: Span,
    #[serde(rename = "deadline_ns")]
    pub deadline: Span,
}

/// Job `k` takes slot `k mod N`, and is released at `k * period + offset`.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Cadence {
    /// The mean time between releases.
    #[serde(rename = "period_ns")]
    pub period: Span,
    /// One slot is a static offset.
    pub slots: Vec<Slot>,
}

/// Why a cadence from a file or a message cannot be used.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[allow(missing_docs)]
pub enum CadenceError {
    #[error("its period, {0}, is not between 1ns and {limit}", limit = Span::LIMIT)]
    Period(Span),
    #[error("it has {0} slots, and may have 1 to {limit}", limit = Cadence::MAX_SLOTS)]
    SlotCount(usize),
    #[error("slot {0} has a negative offset, or a time beyond {limit}", limit = Cadence::MAX_OFFSET)]
    OutOfRange(usize),
    #[error("slot {0} is due before its release")]
    DueBeforeRelease(usize),
    #[error("slot {0} is due after the next job's release")]
    DueAfterNextRelease(usize),
}

impl Cadence {
    /// The most slots that a task may have.
    pub const MAX_SLOTS: usize = 4096;
    const MAX_OFFSET: Span = Span::secs(86_400);

    /// A static offset.
    pub fn fixed(period: Span, offset: Span, deadline: Span) -> Self {
        Self { period, slots: vec![Slot { offset, deadline }] }
    }

    /// Checks what every other method assumes.
    pub fn validate(&self) -> Result<(), CadenceError> {
        if !(Span::TICK..=Span::LIMIT).contains(&self.period) {
            return Err(CadenceError::Period(self.period));
        }
        if !(1..=Self::MAX_SLOTS).contains(&self.slots.len()) {
            return Err(CadenceError::SlotCount(self.slots.len()));
        }
        let range = Span::ZERO..=Self::MAX_OFFSET;
        for (index, slot) in self.slots.iter().enumerate() {
            let job = index as i64;
            if !range.contains(&slot.offset) || slot.deadline > Self::MAX_OFFSET {
                return Err(CadenceError::OutOfRange(index));
            } else if slot.deadline < slot.offset {
                return Err(CadenceError::DueBeforeRelease(index));
            } else if self.deadline(job) > self.release(job + 1) {
                return Err(CadenceError::DueAfterNextRelease(index));
            }
        }
        Ok(())
    }

    /// After this long the slots repeat.
    pub fn cycle(&self) -> Span {
        self.period * self.slots.len() as i64
    }

    /// The slot of a job. Jobs go on both ways from 0, as they do in the steady state.
    #[inline]
    pub fn slot(&self, job: i64) -> Slot {
        match self.slots[..] {
            [only] => only,
            _ => self.slots[job.rem_euclid(self.slots.len() as i64) as usize],
        }
    }

    /// When a job may start.
    #[inline]
    pub fn release(&self, job: i64) -> Time {
        Time::ZERO + self.period * job + self.slot(job).offset
    }

    /// When a job must have finished.
    #[inline]
    pub fn deadline(&self, job: i64) -> Time {
        Time::ZERO + self.period * job + self.slot(job).deadline
    }

    /// The last job released at or before `time`.
    pub fn job_at(&self, time: Time) -> i64 {
        let count = self.slots.len() as i64;
        let mut low = (time - self.release(0)).div_floor(self.cycle()).saturating_mul(count);
        let mut high = low.saturating_add(count);
        while high - low > 1 {
            let middle = low + (high - low) / 2;
            if self.release(middle) <= time {
                low = middle;
            } else {
                high = middle;
            }
        }
        low
    }

    /// The longest time between two releases.
    pub fn longest_gap(&self) -> Span {
        let gaps =
            (0..self.slots.len() as i64).map(|job| self.release(job + 1) - self.release(job));
        gaps.max().unwrap_or(self.period)
    }

    /// Moves every job by `shift`.
    pub fn shift(&mut self, shift: Span) {
        for slot in &mut self.slots {
            slot.offset += shift;
            slot.deadline += shift;
        }
    }

    /// Renumbers the jobs, without moving any, so that the least offset lies in `0..period`.
    pub fn normalise(&mut self) {
        let least = self.slots.iter().map(|slot| slot.offset).min().unwrap_or_default();
        let periods = least.div_floor(self.period);
        let turns = periods.rem_euclid(self.slots.len() as i64) as usize;
        self.slots.rotate_right(turns);
        self.shift(-self.period * periods);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cadence(period: i64, slots: &[(i64, i64)]) -> Cadence {
        let slot =
            |&(offset, due)| Slot { offset: Span::nanos(offset), deadline: Span::nanos(due) };
        Cadence { period: Span::nanos(period), slots: slots.iter().map(slot).collect() }
    }

    #[test]
    fn job_at_inverts_release() {
        let cadence = cadence(10, &[(23, 24), (17, 18), (29, 30)]);
        for job in -7..7 {
            assert_eq!(cadence.job_at(cadence.release(job)), job);
            assert_eq!(cadence.job_at(cadence.release(job) - Span::TICK), job - 1);
        }
    }

    #[test]
    fn normalising_moves_no_release() {
        let before = cadence(10, &[(-13, -12), (-17, -16), (-11, -10)]);
        let mut after = before.clone();
        after.normalise();
        assert_eq!(after.validate(), Ok(()));
        for job in 0..6 {
            assert_eq!(after.release(job), before.release(job + 2));
        }
    }

    #[test]
    fn malformed_slots_are_named() {
        assert_eq!(cadence(0, &[(0, 0)]).validate(), Err(CadenceError::Period(Span::ZERO)));
        assert_eq!(cadence(10, &[]).validate(), Err(CadenceError::SlotCount(0)));
        assert_eq!(cadence(10, &[(-1, 2)]).validate(), Err(CadenceError::OutOfRange(0)));
        assert_eq!(cadence(10, &[(3, 2)]).validate(), Err(CadenceError::DueBeforeRelease(0)));
        assert_eq!(cadence(10, &[(3, 14)]).validate(), Err(CadenceError::DueAfterNextRelease(0)));
    }
}
