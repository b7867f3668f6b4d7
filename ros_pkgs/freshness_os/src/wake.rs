//! Waking a thread with no lock between the two, so that neither can hold up the other.

use std::sync::atomic::{AtomicU32, Ordering};
use std::time::{Duration, Instant};

use rustix::thread::futex::{self, Flags, Timespec};

/// The value of the futex.
///
/// | From | When | To |
/// |---|---|---|
/// | `Quiet` | A wait begins | `Sleeping` |
/// | Any | A trigger | `Triggered` |
/// | Any | A wait ends | `Quiet` |
#[repr(u32)]
enum State {
    Quiet = 0,
    Triggered,
    Sleeping,
}

/// A flag that any thread may set, and one may sleep on.
#[derive(Default)]
pub struct WakeUp(AtomicU32);

impl WakeUp {
    /// Ends the wait that is going on, or else the next.
    pub fn trigger(&self) {
        let before = self.0.swap(State::Triggered as u32, Ordering::SeqCst);
        if before == State::Sleeping as u32 {
            futex::wake(&self.0, Flags::PRIVATE, 1).ok();
        }
    }

    /// Sleeps until it is triggered, or the time is up.
    pub fn wait(&self, timeout: Duration) {
        let end = Instant::now() + timeout;
        let (quiet, sleeping) = (State::Quiet as u32, State::Sleeping as u32);
        let before = self.0.compare_exchange(quiet, sleeping, Ordering::SeqCst, Ordering::SeqCst);
        // A signal ends the futex's wait too.
        while before.is_ok() && self.0.load(Ordering::SeqCst) == sleeping {
            let Some(left) = end.checked_duration_since(Instant::now()) else { break };
            let left = Timespec::try_from(left).ok();
            futex::wait(&self.0, Flags::PRIVATE, sleeping, left.as_ref()).ok();
        }
        self.0.swap(quiet, Ordering::SeqCst);
    }
}
