//! rcl's call of a timer, which is also where its next call is moved.
//!
//! rcl adds the period to the time of the next call, so a different period, for one call, moves
//! it. The timer has its own period back before its callback runs, which may read it, change it or
//! reset the timer.

use std::cell::Cell;

use freshness_time::Span;

use crate::rcl::{self, Code, Handle, TimerCallback};
use crate::{hooked, jobs, unhooked};

/// What has been changed in a timer for the length of one call.
#[derive(Clone, Copy)]
struct Changes {
    /// Its own period, and the one that stands in for it.
    period: Option<(i64, i64)>,
    callback: Option<TimerCallback>,
}

thread_local!(static CHANGES: Cell<Option<Changes>> = const { Cell::new(None) });

/// # Safety
/// The host is calling this timer, and `real` is that call.
pub unsafe fn call(timer: Handle, real: impl FnOnce() -> Code) -> Code {
    if !crate::is_hooking() {
        return real();
    }
    // SAFETY: the caller's promise.
    unsafe {
        let callback = rcl::rcl_timer_get_callback(timer);
        let Some(step) = jobs::before_timer_call(timer, callback.is_some()) else { return real() };
        // One of rcl's two calls goes through the other, which must not count as a second job.
        let code = unhooked(|| {
            change(timer, step, callback);
            let code = real();
            restore(timer);
            code
        });
        jobs::after_timer_call(timer);
        code
    }
}

unsafe fn change(timer: Handle, step: Option<Span>, callback: Option<TimerCallback>) {
    let mut changes = Changes { period: None, callback };
    // SAFETY: the host is calling this timer, and the pointer is to a live value.
    unsafe {
        let mut own = 0;
        if let Some(step) = step.map(Span::as_nanos)
            && rcl::rcl_timer_exchange_period(timer, step, &mut own) == rcl::OK
        {
            changes.period = Some((own, step));
        }
        if callback.is_some() {
            rcl::rcl_timer_exchange_callback(timer, Some(restore_and_run));
        }
    }
    CHANGES.set(Some(changes));
}

/// Gives the timer's own callback, unless it has been restored already.
unsafe fn restore(timer: Handle) -> Option<TimerCallback> {
    let Changes { period, callback } = CHANGES.take()?;
    // SAFETY: the host is calling this timer, and the pointers are to live values.
    unsafe {
        if let Some((mut own, step)) = period {
            let mut found = step;
            rcl::rcl_timer_exchange_period(timer, own, &mut found);
            // Another thread has just set a period of its own.
            if found != step {
                rcl::rcl_timer_exchange_period(timer, found, &mut own);
            }
        }
        if callback.is_some() {
            rcl::rcl_timer_exchange_callback(timer, callback);
        }
    }
    callback
}

unsafe extern "C-unwind" fn restore_and_run(timer: Handle, since_last_call: i64, data: usize) {
    // SAFETY: rcl is calling this timer, and these are the arguments that it has for the callback.
    unsafe {
        if let Some(callback) = restore(timer) {
            hooked(|| callback(timer, since_last_call, data));
        }
    }
}
