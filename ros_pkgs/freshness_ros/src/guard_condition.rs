//! A wait with nanosecond timeouts, which messages and signals end.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use freshness_os::WakeUp;
use freshness_time::Span;
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::iterator::Signals;

#[derive(Default)]
struct Shared {
    wake_up: WakeUp,
    is_closed: AtomicBool,
}

/// Wakes one waiting thread from any other, as rcl's guard condition wakes a wait set.
///
/// Unlike rcl's, it has no lock, since the thread that waits may be a real-time one.
#[derive(Clone, Default)]
pub struct GuardCondition(Arc<Shared>);

impl GuardCondition {
    /// Ends the wait that is going on, or else the next.
    pub fn trigger(&self) {
        self.0.wake_up.trigger();
    }

    /// Ends every wait from now on.
    pub fn close(&self) {
        self.0.is_closed.store(true, Ordering::SeqCst);
        self.trigger();
    }

    /// Whether it is time to stop.
    pub fn is_closed(&self) -> bool {
        self.0.is_closed.load(Ordering::SeqCst)
    }

    /// Closes it at Ctrl-C or SIGTERM.
    pub fn close_on_signals(&self) -> std::io::Result<()> {
        let mut signals = Signals::new([SIGINT, SIGTERM])?;
        let guard = self.clone();
        std::thread::Builder::new().name("signals".into()).spawn(move || {
            for _ in signals.forever() {
                guard.close();
            }
        })?;
        Ok(())
    }

    /// Sleeps until it is triggered, or the time is up. False once it is closed.
    pub fn wait(&self, timeout: Option<Span>) -> bool {
        if !self.is_closed() {
            self.0.wake_up.wait(timeout.unwrap_or(Span::LIMIT).min(Span::LIMIT).to_duration());
        }
        !self.is_closed()
    }
}
