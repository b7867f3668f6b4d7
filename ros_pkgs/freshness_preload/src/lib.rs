//! Gates unmodified nodes. Preloaded into a process, it stands between rclcpp or rclpy and rcl.
//!
//! It does nothing until the process makes a ROS node. Its state is under one lock, which is held
//! for bookkeeping and never across a call that can wait, and whose holder inherits the priority of
//! any thread that waits for it. After a panic it steps aside for good, and so it does in the child
//! of a fork.

mod hooks;
mod jobs;
mod link;
mod message;
mod python;
mod rcl;
mod registry;
mod subscriptions;
mod timer_call;
mod timers;
mod traced;
mod wait;

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use freshness_os::PriorityMutex;
use registry::Registry;

static REGISTRY: OnceLock<PriorityMutex<Registry>> = OnceLock::new();
static HAS_STEPPED_ASIDE: AtomicBool = AtomicBool::new(false);

thread_local!(static IS_INSIDE: Cell<bool> = const { Cell::new(false) });

fn inside<R>(is_inside: bool, work: impl FnOnce() -> R) -> R {
    let was_inside = IS_INSIDE.replace(is_inside);
    let result = work();
    IS_INSIDE.set(was_inside);
    result
}

/// Runs `work` with our hooks off: rcl's calls to itself may come through them too.
fn unhooked<R>(work: impl FnOnce() -> R) -> R {
    inside(true, work)
}

/// Runs the host's own code from there.
fn hooked<R>(work: impl FnOnce() -> R) -> R {
    inside(false, work)
}

/// False where a hook should simply pass its call on.
fn is_hooking() -> bool {
    REGISTRY.get().is_some() && !IS_INSIDE.get() && !HAS_STEPPED_ASIDE.load(Ordering::Relaxed)
}

/// Gives nothing where the hook should simply pass its call on.
fn guarded<R>(work: impl FnOnce() -> Option<R>) -> Option<R> {
    if IS_INSIDE.get() || HAS_STEPPED_ASIDE.load(Ordering::Relaxed) {
        return None;
    }
    unhooked(|| catch_unwind(AssertUnwindSafe(work))).unwrap_or_else(|payload| {
        HAS_STEPPED_ASIDE.store(true, Ordering::Relaxed);
        std::mem::forget(payload);
        say("an internal error has turned gating off in this process");
        None
    })
}

fn with_registry<R>(work: impl FnOnce(&mut Registry) -> Option<R>) -> Option<R> {
    let registry = REGISTRY.get()?;
    guarded(|| registry.with(work)?)
}

fn update(work: impl FnOnce(&mut Registry)) {
    with_registry(|registry| {
        work(registry);
        Some(())
    });
}

/// The process has made a node.
fn wake_up() {
    extern "C" fn step_aside() {
        HAS_STEPPED_ASIDE.store(true, Ordering::Relaxed);
    }
    // A lookup waits while another thread loads a plugin, so none may be left for under our lock.
    if REGISTRY.get().is_none() {
        rcl::look_up_rcl();
        rcl::look_up_tracetools();
        python::look_up();
    }
    guarded(|| {
        REGISTRY.get_or_init(|| {
            // SAFETY: the handler only stores to an atomic.
            unsafe { libc::pthread_atfork(None, None, Some(step_aside)) };
            PriorityMutex::new(Registry::new(link::start()))
        });
        Some(())
    });
}

/// AddressSanitizer ends a program whose first library is not its own, unless told otherwise.
#[unsafe(no_mangle)]
extern "C" fn __asan_default_options() -> *const std::ffi::c_char {
    c"verify_asan_link_order=0".as_ptr()
}

fn say(text: &str) {
    use std::io::Write;
    writeln!(std::io::stderr(), "[freshness] {text}").ok();
}
