//! Which locks more than one callback takes. Only those are worth reporting.

use freshness_gate::CallbackId;
use freshness_time::Span;
use freshness_wire::{Access, AccessKind};

use crate::lock_log::spread;

const ROW_BITS: u32 = 9;
const ROW_LENGTH: usize = 4;

/// A callback of the node that has this instance.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Taker {
    Callback(u64, CallbackId),
    /// By its period, since a loop that is made anew for each goal is a new
    /// callback each time, and shares nothing with its former self.
    Loop(u64, Span),
}

#[derive(Clone, Copy)]
struct Lock {
    address: u64,
    first_taker: Taker,
    has_other_taker: bool,
    /// Callbacks that only read pass nothing to each other.
    has_writer: bool,
}

/// A lock's address picks its row. That has the latest first, and forgets the oldest, since some
/// nodes make new locks without end.
pub struct SharedLocks(Vec<[Option<Lock>; ROW_LENGTH]>);

impl SharedLocks {
    pub fn new() -> Self {
        Self(vec![[None; ROW_LENGTH]; 1 << ROW_BITS])
    }

    /// A callback has taken a lock. True if that may carry data between callbacks.
    pub fn note(&mut self, access: Access, taker: Taker) -> bool {
        let address = access.object;
        let row = &mut self.0[spread(address, ROW_BITS)];
        let known = row.iter().position(|lock| lock.is_some_and(|lock| lock.address == address));
        row[..=known.unwrap_or(ROW_LENGTH - 1)].rotate_right(1);
        row[0].take_if(|_| known.is_none());
        let new = Lock { address, first_taker: taker, has_other_taker: false, has_writer: false };
        let lock = row[0].get_or_insert(new);
        lock.has_other_taker |= lock.first_taker != taker;
        lock.has_writer |= access.kind == AccessKind::Lock;
        lock.has_other_taker && lock.has_writer
    }
}
