//! Hooks on the ways in which a loop sleeps. Any other thread's sleep is only passed on.

use freshness_time::Span;
use libc::{TIMER_ABSTIME, clockid_t, timespec, timeval};

use crate::rcl::{self, Handle};
use crate::sleep::{by_library, on_rate, reset_rate};

fn span(seconds: i64, nanoseconds: i64) -> Span {
    Span::secs(1) * seconds.clamp(0, i64::from(u32::MAX))
        + Span::nanos(nanoseconds.clamp(0, 1_000_000_000))
}

/// # Safety
/// The pointer is null, or to a live value.
unsafe fn span_of(time: *const timespec) -> Span {
    // SAFETY: the caller's promise.
    unsafe { time.as_ref() }.map_or(Span::ZERO, |time| span(time.tv_sec, time.tv_nsec))
}

fn read(clock: clockid_t) -> Span {
    let mut now = timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: the pointer is to a live value.
    unsafe { libc::clock_gettime(clock, &mut now) };
    span(now.tv_sec, now.tv_nsec)
}

// Each gives 0 if it has slept to the end.
hooks!(
    fn nanosleep(length: *const timespec, left: Handle) -> i32 {
        by_library(|| span_of(length), || rcl::nanosleep(length, left))
    }

    fn clock_nanosleep(clock: clockid_t, flags: i32, time: *const timespec, left: Handle) -> i32 {
        let from = || if flags & TIMER_ABSTIME == 0 { Span::ZERO } else { read(clock) };
        by_library(|| span_of(time) - from(), || rcl::clock_nanosleep(clock, flags, time, left))
    }

    fn usleep(microseconds: u32) -> i32 {
        by_library(|| Span::micros(microseconds.into()), || rcl::usleep(microseconds))
    }

    fn sleep(seconds: u32) -> u32 {
        by_library(|| Span::secs(seconds.into()), || rcl::sleep(seconds))
    }

    // Python before 3.11 sleeps by selecting nothing.
    fn select(
        count: i32,
        reading: Handle,
        writing: Handle,
        failing: Handle,
        timeout: *mut timeval,
    ) -> i32 {
        let real = || rcl::select(count, reading, writing, failing, timeout);
        if count != 0 || timeout.is_null() {
            return real();
        }
        by_library(|| span((*timeout).tv_sec, (*timeout).tv_usec.saturating_mul(1000)), real)
    }
);

// `rclcpp::Rate::sleep` and `rclcpp::Rate::reset`.
hooks!(
    fn _ZN6rclcpp4Rate5sleepEv(rate: Handle) -> bool {
        on_rate(rate)
    }

    fn _ZN6rclcpp4Rate5resetEv(rate: Handle) {
        reset_rate(rate);
    }
);
