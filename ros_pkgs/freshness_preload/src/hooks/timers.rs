//! Hooks on timers.

use freshness_time::Span;

use crate::rcl::{self, Allocator, Code, Handle, OK};
use crate::registry::{RateJob, is_hooking, with_registry};
use crate::{python, rclpy_rate, timer_call, timers};

/// The timer of an rclpy `Rate` only wakes the thread that does the work.
fn note_if_rate(timer: Handle) {
    if is_hooking() && python::is_making_a_rate() {
        with_registry(|registry| registry.rate_timers.insert(timer, RateJob::Unclaimed));
        // SAFETY: Python's stack has just been read, which needs the GIL.
        unsafe { rclpy_rate::mark_sleeps() };
    }
}

hooks!(
    fn rcl_timer_init(
        timer: Handle,
        clock: Handle,
        context: Handle,
        period: i64,
        callback: Handle,
        allocator: Allocator,
    ) -> Code {
        let code = rcl::rcl_timer_init(timer, clock, context, period, callback, allocator);
        if code == OK {
            note_if_rate(timer);
        }
        code
    }

    fn rcl_timer_init2(
        timer: Handle,
        clock: Handle,
        context: Handle,
        period: i64,
        callback: Handle,
        allocator: Allocator,
        autostart: bool,
    ) -> Code {
        let code =
            rcl::rcl_timer_init2(timer, clock, context, period, callback, allocator, autostart);
        if code == OK {
            note_if_rate(timer);
        }
        code
    }

    fn rcl_timer_call(timer: Handle) -> Code {
        timer_call::call(timer, || rcl::rcl_timer_call(timer))
    }

    fn rcl_timer_call_with_info(timer: Handle, info: Handle) -> Code {
        timer_call::call(timer, || rcl::rcl_timer_call_with_info(timer, info))
    }

    fn rcl_timer_is_ready(timer: Handle, is_ready: *mut bool) -> Code {
        let code = rcl::rcl_timer_is_ready(timer, is_ready);
        if code == OK {
            let is_released = with_registry(|registry| timers::is_released(registry, timer));
            *is_ready |= is_released.unwrap_or(false);
        }
        code
    }

    fn rcl_timer_cancel(timer: Handle) -> Code {
        with_registry(|registry| timers::cancel(registry, timer));
        rcl::rcl_timer_cancel(timer)
    }

    fn rcl_timer_reset(timer: Handle) -> Code {
        with_registry(|registry| timers::reset(registry, timer));
        rcl::rcl_timer_reset(timer)
    }

    fn rcl_timer_exchange_period(timer: Handle, new: i64, old: *mut i64) -> Code {
        let code = rcl::rcl_timer_exchange_period(timer, new, old);
        if code == OK {
            with_registry(|registry| timers::set_period(registry, timer, Span::nanos(new)));
        }
        code
    }

    fn rcl_timer_fini(timer: Handle) -> Code {
        with_registry(|registry| timers::remove(registry, timer));
        rcl::rcl_timer_fini(timer)
    }
);
