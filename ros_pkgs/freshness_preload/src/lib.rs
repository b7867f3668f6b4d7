//! Gates unmodified nodes. Preloaded into a process, it stands between rclcpp or rclpy and rcl.
//!
//! It decides nothing itself. It tells [`freshness_gate`] what the node does, and makes rcl give the
//! executor the gate's answers. Start with `hooks`, which says how each executor's loop is read.
//!
//! Each module uses only those below it:
//!
//! | Module | Job |
//! |---|---|
//! | `hooks` | The C functions that stand in front of rcl's |
//! | `sleep`, `rclpy_rate` | A loop's sleep, in which it is held until its gate lets it run |
//! | `wait` | `rcl_wait`, in which callbacks are held likewise |
//! | `timer_call`, `take` | The two calls with which a job begins |
//! | `jobs` | Where each job's callback begins and ends, and what it reads |
//! | `timers` | Keeps each of rcl's timers at its gate's next job |
//! | `agent_link` | Schedules and phases in, and job records out, on threads of their own |
//! | `registry` | The process's nodes, timers and subscriptions, under one lock |
//! | `conditions`, `lock_log` | The wake-ups and the locks of a job, noted with no lock of ours |
//! | `bypass` | When a hook only passes its call on |
//! | `features` | What is lost where a function is missing |
//! | `message`, `python`, `rcl`, `tf2`, `pthread`, `lookup`, `libraries`, `trampoline` | The edge to C |
//!
//! The library does nothing until the process makes a ROS node. It never unwinds into the node, and
//! in the steady state it allocates nothing for a callback.

mod agent_link;
mod bypass;
mod conditions;
mod features;
mod hooks;
mod jobs;
mod libraries;
mod lock_log;
mod lookup;
mod message;
mod pthread;
mod python;
mod rcl;
mod rclpy_rate;
mod registry;
mod sleep;
mod take;
mod tf2;
mod timer_call;
mod timers;
mod trampoline;
mod wait;

/// AddressSanitizer ends a program whose first library is not its own, unless told otherwise.
#[unsafe(no_mangle)]
extern "C" fn __asan_default_options() -> *const std::ffi::c_char {
    c"verify_asan_link_order=0".as_ptr()
}
