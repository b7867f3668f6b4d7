//! The C library's real locks and condition variables, and its values for each thread.
//!
//! Allocators take locks, so nothing on the way to these functions may allocate.

use std::ffi::c_void;
use std::sync::atomic::{AtomicU32, Ordering};

use libc::ENOSYS;

use crate::lookup::real;
use crate::rcl::Handle;

// Each is given three arguments, and ignores those beyond its own.
real! { locks in Next =>
    pthread_mutex_lock(lock: Handle, b: Handle, c: Handle) -> i32 = ENOSYS;
    pthread_mutex_trylock(lock: Handle, b: Handle, c: Handle) -> i32 = ENOSYS;
    pthread_mutex_timedlock(lock: Handle, b: Handle, c: Handle) -> i32 = ENOSYS;
    pthread_mutex_clocklock(lock: Handle, b: Handle, c: Handle) -> i32 = ENOSYS;
    pthread_rwlock_wrlock(lock: Handle, b: Handle, c: Handle) -> i32 = ENOSYS;
    pthread_rwlock_trywrlock(lock: Handle, b: Handle, c: Handle) -> i32 = ENOSYS;
    pthread_rwlock_timedwrlock(lock: Handle, b: Handle, c: Handle) -> i32 = ENOSYS;
    pthread_rwlock_clockwrlock(lock: Handle, b: Handle, c: Handle) -> i32 = ENOSYS;
    pthread_rwlock_rdlock(lock: Handle, b: Handle, c: Handle) -> i32 = ENOSYS;
    pthread_rwlock_tryrdlock(lock: Handle, b: Handle, c: Handle) -> i32 = ENOSYS;
    pthread_rwlock_timedrdlock(lock: Handle, b: Handle, c: Handle) -> i32 = ENOSYS;
    pthread_rwlock_clockrdlock(lock: Handle, b: Handle, c: Handle) -> i32 = ENOSYS;
}

real! { conditions in NextCondition =>
    pthread_cond_init(condition: Handle, attributes: Handle) -> i32 = ENOSYS;
    pthread_cond_destroy(condition: Handle) -> i32 = ENOSYS;
    pthread_cond_signal(condition: Handle) -> i32 = ENOSYS;
    pthread_cond_broadcast(condition: Handle) -> i32 = ENOSYS;
    pthread_cond_wait(condition: Handle, mutex: Handle) -> i32 = ENOSYS;
    pthread_cond_timedwait(condition: Handle, mutex: Handle, time: Handle) -> i32 = ENOSYS;
    pthread_cond_clockwait(condition: Handle, mutex: Handle, clock: i32, time: Handle) -> i32 = ENOSYS;
}

/// A lookup waits while another thread loads a library, which may need the lock that the caller holds.
/// So all are made as this library is loaded. Only constructors that run before ours look up their own.
#[used]
#[unsafe(link_section = ".init_array")]
static LOOK_UP_AT_LOAD: extern "C" fn() = {
    extern "C" fn look_up() {
        locks();
        conditions();
    }
    look_up
};

/// A pointer of which each thread has its own. Reading a `thread_local!` from a shared library may
/// allocate, and reading this never does.
pub struct ThreadKey(AtomicU32);

impl ThreadKey {
    const NOT_CREATED: u32 = u32::MAX;

    pub const fn new() -> Self {
        Self(AtomicU32::new(Self::NOT_CREATED))
    }

    /// Until then, or if the process has no key left, it is null on every thread.
    pub fn create(&self) {
        let mut key = 0;
        // SAFETY: the pointer is to a live value.
        if unsafe { libc::pthread_key_create(&mut key, None) } == 0 {
            self.0.store(key, Ordering::Relaxed);
        }
    }

    #[inline]
    pub fn get(&self) -> *const c_void {
        match self.0.load(Ordering::Relaxed) {
            Self::NOT_CREATED => std::ptr::null(),
            // SAFETY: the key has been created, and is never deleted.
            key => unsafe { libc::pthread_getspecific(key) },
        }
    }

    pub fn set(&self, value: *const c_void) {
        let key = self.0.load(Ordering::Relaxed);
        if key != Self::NOT_CREATED {
            // SAFETY: as above. The C library only keeps the pointer.
            unsafe { libc::pthread_setspecific(key, value) };
        }
    }
}
