//! What the Freshness nodes need from ROS 2 beyond r2r: source timestamps, messages of any type,
//! the graph, and a wait that another thread can end. Every call that our nodes make
//! into rcl is in this crate.
//!
//! What the example nodes in `freshness_aeb` use of it is public, and keeps working in later
//! releases. The rest is internal: it may change in any release.

mod clock;
pub mod convert;
mod graph;
mod guard_condition;
mod logging;
mod message_type;
mod node;
mod parameter_service;
mod parameters;
pub mod process;
mod publisher;
mod reporter;
mod subscription;
pub mod topics;

use std::ffi::{CStr, c_char};

pub use clock::RosClock;
pub use freshness_wire::Receipt;
pub use graph::Endpoint;
pub use guard_condition::GuardCondition;
pub use logging::RosLogger;
pub use message_type::MessageType;
pub use node::Node;
pub use parameter_service::{serve_parameters, serve_parameters_and_follow, show_parameters};
pub use parameters::Parameters;
pub use publisher::Publisher;
pub use reporter::Reporter;
pub use subscription::{RawSubscription, Subscription};

/// What went wrong, in words.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs)]
pub enum Error {
    #[error("cannot {action}: {cause}")]
    Ros { action: String, cause: String },
    #[error("parameter `{name}` must be {expected}")]
    Parameter { name: String, expected: &'static str },
    #[error(transparent)]
    R2r(#[from] r2r::Error),
    #[error(transparent)]
    Io(#[from] std::io::Error),
}

/// Turns rcl's return code, and the message that it left for this thread, into a result.
fn check(code: r2r_rcl::rcl_ret_t, action: impl FnOnce() -> String) -> Result<(), Error> {
    if code == 0 {
        return Ok(());
    }
    // SAFETY: the error state is this thread's own, and its message ends in a NUL.
    let cause = unsafe {
        let cause = text(r2r_rcl::rcutils_get_error_string().str_.as_ptr());
        r2r_rcl::rcutils_reset_error();
        cause
    };
    let cause = cause.split(", at ").next().unwrap_or_default().to_owned();
    Err(Error::Ros { action: action(), cause })
}

/// # Safety
/// The pointer is null, or to a string that ends in a NUL.
unsafe fn text(pointer: *const c_char) -> String {
    if pointer.is_null() {
        return String::new();
    }
    // SAFETY: the caller's promise.
    unsafe { CStr::from_ptr(pointer) }.to_string_lossy().into_owned()
}

/// A name with a NUL in it becomes the empty name, which rcl refuses.
fn c_name(name: &str) -> std::ffi::CString {
    std::ffi::CString::new(name).unwrap_or_default()
}
