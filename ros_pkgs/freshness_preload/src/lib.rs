//! Gates unmodified nodes. Preloaded into a process, it stands between rclcpp or rclpy and rcl.
//!
//! It does nothing until the process makes a ROS node. Its state is under one lock, which is held
//! for bookkeeping and never across a call that can wait. After a panic it steps aside for good,
//! and so it does in the child of a fork.

mod hooks;
mod jobs;
mod link;
mod rcl;
mod registry;
mod timers;
mod wait;

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, OnceLock};

use registry::Registry;

static REGISTRY: OnceLock<Mutex<Registry>> = OnceLock::new();
static HAS_STEPPED_ASIDE: AtomicBool = AtomicBool::new(false);

thread_local!(static IS_INSIDE: Cell<bool> = const { Cell::new(false) });

/// Runs `work` with our hooks off: rcl's calls to itself may come through them too.
fn unhooked<R>(work: impl FnOnce() -> R) -> R {
    let was_inside = IS_INSIDE.replace(true);
    let result = work();
    IS_INSIDE.set(was_inside);
    result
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
    guarded(|| work(&mut *registry.lock().ok()?))
}

/// The process has made a node.
fn wake_up() {
    extern "C" fn step_aside() {
        HAS_STEPPED_ASIDE.store(true, Ordering::Relaxed);
    }
    guarded(|| {
        REGISTRY.get_or_init(|| {
            // SAFETY: the handler only stores to an atomic.
            unsafe { libc::pthread_atfork(None, None, Some(step_aside)) };
            Mutex::new(Registry::new(link::start()))
        });
        Some(())
    });
}

fn say(text: &str) {
    use std::io::Write;
    writeln!(std::io::stderr(), "[freshness] {text}").ok();
}
