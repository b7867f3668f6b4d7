//! When a hook only passes its call on.
//!
//! | The hooks are bypassed | Because |
//! |---|---|
//! | On a thread, while it is inside a hook | rcl's calls to itself, and ours to rcl, may come through the hooks too |
//! | For good, after a panic | The node must run on as it would without us |
//! | For good, in the child of a fork | It has none of our threads, and the lock may be held |

use std::cell::Cell;
use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};

static IS_OFF_FOR_GOOD: AtomicBool = AtomicBool::new(false);

thread_local!(static IS_INSIDE_HOOK: Cell<bool> = const { Cell::new(false) });

pub fn is_bypassed() -> bool {
    IS_INSIDE_HOOK.get() || IS_OFF_FOR_GOOD.load(Ordering::Relaxed)
}

/// Runs `work` with the hooks bypassed on this thread.
pub fn unhooked<R>(work: impl FnOnce() -> R) -> R {
    run_with(true, work)
}

/// Runs the node's own code from inside [`unhooked`].
pub fn hooked<R>(work: impl FnOnce() -> R) -> R {
    run_with(false, work)
}

fn run_with<R>(is_inside_hook: bool, work: impl FnOnce() -> R) -> R {
    let before = IS_INSIDE_HOOK.replace(is_inside_hook);
    let result = work();
    IS_INSIDE_HOOK.set(before);
    result
}

/// Runs our own code so that it cannot harm the node. Gives nothing if the hooks are bypassed, or
/// if `work` panics.
pub fn guarded<R>(work: impl FnOnce() -> R) -> Option<R> {
    if is_bypassed() {
        return None;
    }
    match unhooked(|| catch_unwind(AssertUnwindSafe(work))) {
        Ok(result) => Some(result),
        Err(payload) => {
            turn_off_for_good();
            // Dropping it could panic again.
            std::mem::forget(payload);
            warn("an internal error has turned gating off in this process");
            None
        }
    }
}

pub fn turn_off_in_forked_children() {
    // SAFETY: the handler only stores to an atomic.
    unsafe { libc::pthread_atfork(None, None, Some(turn_off_for_good)) };
}

extern "C" fn turn_off_for_good() {
    IS_OFF_FOR_GOOD.store(true, Ordering::Relaxed);
}

/// For what cannot be reported through the agent. Unlike `eprintln!`, it cannot panic.
pub fn warn(text: &str) {
    writeln!(std::io::stderr(), "[freshness] {text}").ok();
}
