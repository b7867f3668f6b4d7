//! A mutex with priority inheritance, which the standard library's lacks.

use std::cell::UnsafeCell;

/// While a real-time thread waits for it, whichever thread holds it runs at that priority too.
pub struct PriorityMutex<T> {
    /// A pthread mutex must not move.
    mutex: Box<UnsafeCell<libc::pthread_mutex_t>>,
    value: UnsafeCell<T>,
}

// SAFETY: the value is reached only under the mutex.
unsafe impl<T: Send> Sync for PriorityMutex<T> {}

struct Unlock(*mut libc::pthread_mutex_t);

impl Drop for Unlock {
    fn drop(&mut self) {
        // SAFETY: this thread has locked it.
        unsafe { libc::pthread_mutex_unlock(self.0) };
    }
}

impl<T> PriorityMutex<T> {
    /// On a kernel without priority inheritance, it is a plain mutex.
    pub fn new(value: T) -> Self {
        let mutex = Box::new(UnsafeCell::new(libc::PTHREAD_MUTEX_INITIALIZER));
        // SAFETY: the attributes are initialised before use, and nobody else has the mutex yet.
        unsafe {
            let mut attributes = std::mem::zeroed();
            libc::pthread_mutexattr_init(&mut attributes);
            libc::pthread_mutexattr_settype(&mut attributes, libc::PTHREAD_MUTEX_ERRORCHECK);
            libc::pthread_mutexattr_setprotocol(&mut attributes, libc::PTHREAD_PRIO_INHERIT);
            if libc::pthread_mutex_init(mutex.get(), &attributes) != 0 {
                libc::pthread_mutexattr_setprotocol(&mut attributes, libc::PTHREAD_PRIO_NONE);
                libc::pthread_mutex_init(mutex.get(), &attributes);
            }
            libc::pthread_mutexattr_destroy(&mut attributes);
        }
        Self { mutex, value: UnsafeCell::new(value) }
    }

    /// Runs `work` under the lock. Gives nothing if this thread holds that already.
    pub fn with<R>(&self, work: impl FnOnce(&mut T) -> R) -> Option<R> {
        // SAFETY: the mutex is initialised, and stays in its box.
        if unsafe { libc::pthread_mutex_lock(self.mutex.get()) } != 0 {
            return None;
        }
        let _unlock = Unlock(self.mutex.get());
        // SAFETY: the lock is held, and refuses to be taken twice.
        Some(work(unsafe { &mut *self.value.get() }))
    }
}

#[cfg(test)]
mod tests {
    use std::time::{Duration, Instant};

    use super::*;
    use crate::priority::tests::become_real_time;

    /// The kernel shows a real-time priority `p`, inherited or not, as `-1 - p`.
    fn effective_priority() -> i32 {
        let stat = std::fs::read_to_string("/proc/thread-self/stat").unwrap();
        stat.rsplit_once(')').unwrap().1.split_whitespace().nth(15).unwrap().parse().unwrap()
    }

    #[test]
    fn the_holder_inherits_the_priority_of_a_thread_that_waits() {
        let mutex = PriorityMutex::new(0);
        std::thread::scope(|scope| {
            mutex.with(|_| {
                let waiter =
                    scope.spawn(|| become_real_time(30).then(|| mutex.with(|count| *count += 1)));
                let end = Instant::now() + Duration::from_secs(60);
                while effective_priority() != -31 && !waiter.is_finished() {
                    assert!(Instant::now() < end, "the holder was never raised");
                    std::thread::yield_now();
                }
            });
        });
        assert!(effective_priority() >= 0);
    }

    #[test]
    fn it_cannot_be_taken_twice() {
        let mutex = PriorityMutex::new(0);
        assert_eq!(mutex.with(|_| mutex.with(|_| ())), Some(None));
    }
}
