//! rcl's call of a timer, which is also where its next call is moved.
//!
//! rcl adds the period to the time of the next call, so a different period, for one call, moves
//! it. The timer has its own period back before its callback runs, which may read it, change it or
//! reset the timer.

use std::cell::Cell;

use crate::bypass::{hooked, unhooked};
use crate::features::Feature;
use crate::jobs;
use crate::rcl::{self, Code, Handle, TimerCallback};
use crate::registry::is_hooking;
use crate::timers::NextCall;

/// What has been changed in a timer for the length of one call.
#[derive(Clone, Copy)]
struct Changes {
    period: Option<Periods>,
    /// Its own C callback, in whose place it has [`restore_and_run`].
    callback: Option<TimerCallback>,
}

/// In nanoseconds.
#[derive(Clone, Copy)]
struct Periods {
    own: i64,
    stand_in: i64,
}

thread_local!(static CHANGES: Cell<Option<Changes>> = const { Cell::new(None) });

/// # Safety
/// The executor is calling this timer, and `real` is that call.
pub unsafe fn call(timer: Handle, real: impl FnOnce() -> Code) -> Code {
    if !is_hooking() || Feature::FollowingTimers.is_lost() {
        return real();
    }
    // SAFETY: the caller's promise.
    unsafe {
        let callback = rcl::rcl_timer_get_callback(timer);
        let Some(next_call) = jobs::before_timer_call(timer, callback.is_some()) else {
            return real();
        };
        // One of rcl's two calls goes through the other, which must not count as a second job.
        let code = unhooked(|| {
            change(timer, next_call, callback);
            let code = real();
            restore(timer);
            code
        });
        jobs::after_timer_call(timer);
        code
    }
}

unsafe fn change(timer: Handle, next_call: NextCall, callback: Option<TimerCallback>) {
    let mut changes = Changes { period: None, callback };
    // SAFETY: the executor is calling this timer, and the pointer is to a live value.
    unsafe {
        if let NextCall::After(step) = next_call {
            let mut periods = Periods { own: 0, stand_in: step.as_nanos() };
            let code = rcl::rcl_timer_exchange_period(timer, periods.stand_in, &mut periods.own);
            if code == rcl::OK {
                changes.period = Some(periods);
            }
        }
        if callback.is_some() {
            rcl::rcl_timer_exchange_callback(timer, Some(restore_and_run));
        }
    }
    CHANGES.set(Some(changes));
}

/// Undoes the changes. Gives the timer's own callback, unless they have been undone already.
unsafe fn restore(timer: Handle) -> Option<TimerCallback> {
    let Changes { period, callback } = CHANGES.take()?;
    // SAFETY: the executor is calling this timer, and the pointers are to live values.
    unsafe {
        if let Some(Periods { mut own, stand_in }) = period {
            let mut found = stand_in;
            rcl::rcl_timer_exchange_period(timer, own, &mut found);
            // Another thread has just set a period of its own.
            if found != stand_in {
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
