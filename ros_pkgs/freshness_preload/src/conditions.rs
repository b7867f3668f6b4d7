//! Counts the notifications of the condition variables on which [workers](crate::jobs::workers) wait.
//!
//! Any thread may notify, also from inside an allocator, so this takes no lock.

use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicI64, AtomicU64, AtomicUsize};

use freshness_time::Time;

use crate::lock_log;
use crate::rcl::Handle;

/// Beyond so many, a new condition variable takes the place of the oldest.
const MAX_WATCHED: usize = 32;
const NOT_BY_A_JOB: i64 = 0;

static WATCHED: [Watched; MAX_WATCHED] = [const { Watched::new() }; MAX_WATCHED];
static EVER_WATCHED: AtomicUsize = AtomicUsize::new(0);

struct Watched {
    address: AtomicU64,
    count: AtomicU64,
    /// When it was last notified, in nanoseconds on the system clock.
    last: AtomicI64,
}

/// How far a worker has come through the notifications of one condition variable.
#[derive(Clone, Copy)]
pub struct Cursor {
    pub condition: Handle,
    watched: &'static Watched,
    count: u64,
}

/// The notifications that have come since a [`Cursor`].
pub enum Pending {
    None,
    /// Exactly one, which a job made at this instant.
    One(Time, Cursor),
    /// Several, or one that no job made.
    Unknown,
}

impl Watched {
    const fn new() -> Self {
        let last = AtomicI64::new(NOT_BY_A_JOB);
        Self { address: AtomicU64::new(0), count: AtomicU64::new(0), last }
    }

    fn is(&self, condition: Handle) -> bool {
        self.address.load(SeqCst) == condition.address()
    }
}

fn find(condition: Handle) -> Option<&'static Watched> {
    WATCHED.iter().take(EVER_WATCHED.load(SeqCst)).find(|watched| watched.is(condition))
}

/// Any thread is about to signal or to broadcast.
#[inline]
pub fn before_notify(condition: Handle) {
    let Some(watched) = find(condition) else { return };
    let at = lock_log::notify(condition).map_or(NOT_BY_A_JOB, Time::as_nanos);
    // Counted first, so that a worker which looks in between finds an earlier time and not a later.
    watched.count.fetch_add(1, SeqCst);
    watched.last.store(at, SeqCst);
}

/// Notifications count from now on.
pub fn watch(condition: Handle) -> Cursor {
    let watched = find(condition).unwrap_or_else(|| {
        let watched = &WATCHED[EVER_WATCHED.fetch_add(1, SeqCst) % MAX_WATCHED];
        watched.address.store(condition.address(), SeqCst);
        watched
    });
    Cursor { condition, watched, count: watched.count.load(SeqCst) }
}

impl Cursor {
    pub fn pending(self) -> Pending {
        let last = self.watched.last.load(SeqCst);
        let count = self.watched.count.load(SeqCst);
        match count - self.count {
            _ if !self.watched.is(self.condition) => Pending::Unknown,
            0 => Pending::None,
            1 if last != NOT_BY_A_JOB => {
                Pending::One(Time::from_nanos(last), Self { count, ..self })
            }
            _ => Pending::Unknown,
        }
    }
}
