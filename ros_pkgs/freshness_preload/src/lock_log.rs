//! The locks that a thread's job takes, and the workers that it wakes.
//!
//! Two callbacks that take one lock usually pass data under it. A busy process takes hundreds of
//! thousands of locks a second, some of them inside its allocator. So noting one neither allocates nor
//! locks, and a lock or a caller that has been met before costs one look in a table.

use std::cell::Cell;

use freshness_time::Time;
use freshness_wire::{Access, AccessKind};

use crate::libraries::{self, Owner};
use crate::pthread::ThreadKey;
use crate::rcl::Handle;

const MAX_LOCKS: usize = 32;
const MAX_NOTIFIES: usize = 16;
const CACHE_BITS: u32 = 7;

/// The log of the job that the thread is running. Null outside a job, and while it is [`paused`].
static CURRENT: ThreadKey = ThreadKey::new();

thread_local!(static LOGS: Logs = Logs::default());

/// A thread may have one job of each kind open, each inside the one before.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Nesting {
    Loop,
    Callback,
    /// That of a message which a transform [lets through](crate::jobs::filters).
    LetThrough,
}

/// One for each [`Nesting`].
#[derive(Default)]
struct Logs(Box<[Log; 3]>);

#[derive(Default)]
pub struct Log {
    locks: Accesses<MAX_LOCKS>,
    notifies: Accesses<MAX_NOTIFIES>,
    /// The locks that are in the log.
    noted: Cache,
    /// Addresses in code whose locks are of no interest. They last from job to job.
    ignored: Cache,
}

struct Accesses<const MOST: usize> {
    count: Cell<usize>,
    slots: [Cell<Option<Access>>; MOST],
}

/// A set of addresses, in which a new one may push out an old one.
struct Cache([Cell<usize>; 1 << CACHE_BITS]);

pub fn set_up() {
    libraries::scan();
    CURRENT.create();
}

/// Takes a lock by `real`, which gives 0 if it has.
#[inline]
pub fn lock(lock: Handle, kind: AccessKind, caller: usize, real: impl FnOnce() -> i32) -> i32 {
    // A lock is aligned, so its lowest bit is free to tell reading from writing.
    let key = lock.address() as usize | usize::from(kind == AccessKind::ReadLock);
    match current() {
        Some(log) if !log.noted.contains(key) && !log.ignored.contains(caller) => {
            let code = real();
            if code == 0 && !log.locks.is_full() {
                log.add_lock(lock, kind, key, caller);
            }
            code
        }
        _ => real(),
    }
}

/// The thread wakes a worker. Gives the instant, if that is a job's doing and there is room to say so.
pub fn notify(condition: Handle) -> Option<Time> {
    current()?.notifies.add(condition, AccessKind::Notify)
}

/// A job starts, and the thread's locks are its own from now on.
pub fn start(nesting: Nesting) {
    drain(nesting, |_| {});
    resume(Some(nesting));
}

/// The thread goes on with this job, or with none.
pub fn resume(nesting: Option<Nesting>) {
    let log = nesting.and_then(|nesting| with_log(nesting, std::ptr::from_ref));
    CURRENT.set(log.unwrap_or(std::ptr::null()).cast());
}

/// Hands over what a job has done, and forgets it.
pub fn drain(nesting: Nesting, mut take: impl FnMut(Access)) {
    with_log(nesting, |log| {
        if log.locks.count.get() > 0 {
            log.noted.clear();
        }
        log.locks.drain(&mut take);
        log.notifies.drain(&mut take);
    });
}

/// Runs a call into the middleware or tf2, whose locks and wake-ups are not the job's.
pub fn paused<R>(call: impl FnOnce() -> R) -> R {
    struct Resume(&'static Log);
    impl Drop for Resume {
        fn drop(&mut self) {
            CURRENT.set(std::ptr::from_ref(self.0).cast());
        }
    }
    let _resume = current().map(|log| {
        CURRENT.set(std::ptr::null());
        Resume(log)
    });
    call()
}

#[inline]
fn current() -> Option<&'static Log> {
    // SAFETY: it is null or one of this thread's logs, which clear it as they are dropped. That is as
    // the thread ends, when none of these references is left.
    unsafe { CURRENT.get().cast::<Log>().as_ref() }
}

fn with_log<R>(nesting: Nesting, work: impl FnOnce(&Log) -> R) -> Option<R> {
    LOGS.try_with(|logs| work(&logs.0[nesting as usize])).ok()
}

impl Drop for Logs {
    fn drop(&mut self) {
        CURRENT.set(std::ptr::null());
    }
}

impl Log {
    #[inline(never)]
    fn add_lock(&self, lock: Handle, kind: AccessKind, key: usize, caller: usize) {
        match libraries::owner_of(caller) {
            Some(Owner::Node) => {
                self.noted.insert(key);
                if !self.locks.contains(lock, kind) {
                    self.locks.add(lock, kind);
                }
            }
            Some(Owner::CppLibrary | Owner::Runtime) => self.ignored.insert(caller),
            None => {}
        }
    }
}

impl<const MOST: usize> Default for Accesses<MOST> {
    fn default() -> Self {
        Self { count: Cell::new(0), slots: [const { Cell::new(None) }; MOST] }
    }
}

impl<const MOST: usize> Accesses<MOST> {
    fn is_full(&self) -> bool {
        self.count.get() == MOST
    }

    fn iter(&self) -> impl Iterator<Item = Access> {
        self.slots.iter().take(self.count.get()).filter_map(Cell::get)
    }

    fn contains(&self, object: Handle, kind: AccessKind) -> bool {
        self.iter().any(|access| access.object == object.address() && access.kind == kind)
    }

    fn add(&self, object: Handle, kind: AccessKind) -> Option<Time> {
        let position = self.count.get();
        let slot = self.slots.get(position)?;
        self.count.set(position + 1);
        let at = freshness_os::system_time();
        slot.set(Some(Access { object: object.address(), kind, at }));
        Some(at)
    }

    fn drain(&self, take: impl FnMut(Access)) {
        self.iter().for_each(take);
        self.count.set(0);
    }
}

impl Default for Cache {
    fn default() -> Self {
        Self([const { Cell::new(0) }; 1 << CACHE_BITS])
    }
}

impl Cache {
    #[inline]
    fn slot(&self, address: usize) -> &Cell<usize> {
        &self.0[spread(address as u64, CACHE_BITS)]
    }

    #[inline]
    fn contains(&self, address: usize) -> bool {
        self.slot(address).get() == address
    }

    fn insert(&self, address: usize) {
        self.slot(address).set(address);
    }

    fn clear(&self) {
        self.0.iter().for_each(|slot| slot.set(0));
    }
}

/// A hash of so many bits, which differs for addresses that lie close together.
#[inline]
pub fn spread(address: u64, bits: u32) -> usize {
    const GOLDEN_RATIO: u64 = 0x9E37_79B9_7F4A_7C15;
    (address.wrapping_mul(GOLDEN_RATIO) >> (u64::BITS - bits)) as usize
}
