//! Hooks on locks and condition variables. Every process takes these, so outside a job they do next to
//! nothing.

use freshness_wire::AccessKind;

use crate::jobs::workers;
use crate::rcl::Handle;
use crate::trampoline::hook_with_caller;
use crate::{conditions, lock_log, pthread};

macro_rules! lock_hooks {
    ($kind:ident: $($name:ident)*) => {$(
        hook_with_caller!(fn $name(lock: Handle, b: Handle, c: Handle, _d: Handle; caller) {
            lock_log::lock(lock, AccessKind::$kind, caller, move || pthread::$name(lock, b, c))
        });
    )*};
}

lock_hooks!(Lock:
    pthread_mutex_lock pthread_mutex_trylock pthread_mutex_timedlock pthread_mutex_clocklock
    pthread_rwlock_wrlock pthread_rwlock_trywrlock pthread_rwlock_timedwrlock pthread_rwlock_clockwrlock
);

lock_hooks!(ReadLock:
    pthread_rwlock_rdlock pthread_rwlock_tryrdlock pthread_rwlock_timedrdlock pthread_rwlock_clockrdlock
);

hook_with_caller!(fn pthread_cond_wait(condition: Handle, mutex: Handle, _c: Handle, _d: Handle; caller) {
    workers::wait(condition, caller, || pthread::pthread_cond_wait(condition, mutex))
});

hook_with_caller!(fn pthread_cond_timedwait(condition: Handle, mutex: Handle, time: Handle, _d: Handle; caller) {
    workers::wait(condition, caller, || pthread::pthread_cond_timedwait(condition, mutex, time))
});

hook_with_caller!(fn pthread_cond_clockwait(condition: Handle, mutex: Handle, clock: i32, time: Handle; caller) {
    workers::wait(condition, caller, || pthread::pthread_cond_clockwait(condition, mutex, clock, time))
});

hooks!(
    fn pthread_cond_signal(condition: Handle) -> i32 {
        conditions::before_notify(condition);
        pthread::pthread_cond_signal(condition)
    }

    fn pthread_cond_broadcast(condition: Handle) -> i32 {
        conditions::before_notify(condition);
        pthread::pthread_cond_broadcast(condition)
    }
);

// glibc has an old and a new kind of condition variable under these names, and our hooks stand in for
// both. With these two, a program that asks for the old kind gets the new one throughout.
hooks!(
    fn pthread_cond_init(condition: Handle, attributes: Handle) -> i32 {
        pthread::pthread_cond_init(condition, attributes)
    }

    fn pthread_cond_destroy(condition: Handle) -> i32 {
        pthread::pthread_cond_destroy(condition)
    }
);
