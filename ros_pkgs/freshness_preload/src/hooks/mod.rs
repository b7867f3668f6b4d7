//! The functions that this library puts in front of those of rcl, tracetools, tf2 and the C library.
//!
//! Each has the contract of the function that it is named after, and passes its arguments on.
//!
//! # How each executor's loop is read
//!
//! No executor tells us what it is doing, but each calls rcl in an order of its own. On the left
//! are its calls, and on the right is what we make of them.
//!
//! **rclcpp's single-threaded, static and multi-threaded executors**, and `spin_some`:
//!
//! ```text
//! rcl_wait_set_clear            the thread's last job is over, whatever became of it
//! rcl_wait                      callbacks are held here, until their gate lets them run
//! rcl_timer_call or rcl_take    a job starts; a timer's next call is moved to its next release
//! callback_start (tracepoint)   the callback begins, and reads the samples that have arrived
//! rcl_publish                   the topic tells which task the callback is
//! callback_end (tracepoint)     the job finishes, and its record goes to the monitor
//! ```
//!
//! **rclpy's single- and multi-threaded executors** have no tracepoints. They run each job in a
//! coroutine, which triggers a guard condition before the callback and after it:
//!
//! ```text
//! rcl_wait_set_clear, rcl_wait  as above
//! rcl_timer_is_ready            true of a timer that the wait has released
//! rcl_timer_call or rcl_take    a job starts, and the calling coroutine is noted
//! rcl_trigger_guard_condition   from that coroutine: the callback begins
//! rcl_publish                   as above
//! rcl_trigger_guard_condition   from that coroutine again: the job finishes
//! ```
//!
//! **A loop on rcl itself** marks nothing. A timer's C callback runs inside `rcl_timer_call`, so it
//! ends when that returns. Any other job is taken to last until the thread next waits, or until it
//! begins another job after publishing. If the thread has slept meanwhile, the job is unobserved.
//!
//! **An events executor** never calls `rcl_wait`, so nothing can be held. It does sleep until rcl's
//! timer expires, so a timer still keeps its offset. rclcpp's has the tracepoints, and its jobs are
//! measured. rclpy's marks no callback, and its jobs are unobserved.
//!
//! **Delivery inside a process** has tracepoints where the others have rcl's calls:
//!
//! ```text
//! intra_publish                 as rcl_publish; the instant is noted
//! ring_buffer_enqueue           that instant is kept for this slot of a subscription's buffer
//! ring_buffer_dequeue           as rcl_take, of the message in that slot
//! ```
//!
//! **A thread that works and then sleeps** is no executor. [`crate::sleep`] holds it.
//!
//! [`crate::wait`] does the holding, [`crate::timer_call`] moves timers, and [`crate::jobs`] follows
//! the rest. We rely on no call inside rcl being hooked.

/// Exports each function under its own name. Its body is `unsafe`, on the promise that the caller
/// has made to the real function.
macro_rules! hooks {
    ($(fn $name:ident($($argument:ident: $type:ty),* $(,)?) $(-> $output:ty)? $body:block)*) => {$(
        #[unsafe(no_mangle)]
        unsafe extern "C-unwind" fn $name($($argument: $type),*) $(-> $output)? {
            // SAFETY: the caller keeps the real function's contract, so its objects are valid here.
            unsafe { $body }
        }
    )*};
}

mod executor;
mod nodes;
mod services;
mod sleeps;
mod tf2;
mod threads;
mod timers;
mod topics;
