//! The limits that keep time and memory in bounds, whatever the launch files hold.

use std::cell::Cell;

use crate::outcome::{Outcome, Stop};

/// Deeper than `launch` itself can go, as Python limits its recursion.
pub const MAX_INCLUDE_DEPTH: usize = 1000;
/// Files that each include the next one twice would otherwise never end.
const MAX_ACTIONS: usize = 200_000;
/// Each node lists all that its scope sets, so a graph can be as large as the square of its files.
const MAX_BYTES: usize = 64 << 20;
/// What a value is taken to cost besides its text.
pub const BYTES_PER_VALUE: usize = 32;

/// How much an evaluation has done so far.
#[derive(Default)]
pub struct Budget {
    actions: Cell<usize>,
    bytes: Cell<usize>,
}

impl Budget {
    pub fn count_action(&self) -> Outcome<()> {
        self.actions.set(self.actions.get() + 1);
        if self.actions.get() > MAX_ACTIONS {
            let cause = format!("the launch files are over the limit of {MAX_ACTIONS} actions");
            return Err(Stop::Invalid(cause));
        }
        Ok(())
    }

    /// Counts one value that is read, made or copied.
    pub fn count_value(&self, length: usize) -> Outcome<()> {
        self.bytes.set(self.bytes.get() + BYTES_PER_VALUE + length);
        if self.bytes.get() > MAX_BYTES {
            return Err(Stop::Invalid(format!(
                "the launch files are over the limit of {} MiB once they are expanded",
                MAX_BYTES >> 20
            )));
        }
        Ok(())
    }

    pub fn bytes_left(&self) -> usize {
        MAX_BYTES.saturating_sub(self.bytes.get())
    }
}
