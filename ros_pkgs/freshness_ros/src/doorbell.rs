//! A wait with nanosecond timeouts, which messages and signals end.

use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

use freshness_time::Span;
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::iterator::Signals;

#[derive(Default)]
struct State {
    has_rung: bool,
    is_closed: bool,
}

/// Wakes one waiting thread.
#[derive(Clone, Default)]
pub struct Doorbell(Arc<(Mutex<State>, Condvar)>);

impl Doorbell {
    fn state(&self) -> MutexGuard<'_, State> {
        self.0.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Ends the wait that is going on, or else the next.
    pub fn ring(&self) {
        self.state().has_rung = true;
        self.0.1.notify_one();
    }

    /// Ends every wait from now on.
    pub fn close(&self) {
        self.state().is_closed = true;
        self.ring();
    }

    /// Whether it is time to stop.
    pub fn is_closed(&self) -> bool {
        self.state().is_closed
    }

    /// Closes it at Ctrl-C or SIGTERM.
    pub fn close_on_signals(&self) -> std::io::Result<()> {
        let (mut signals, bell) = (Signals::new([SIGINT, SIGTERM])?, self.clone());
        let watch = move || signals.forever().for_each(|_| bell.close());
        std::thread::Builder::new().name("signals".into()).spawn(watch).map(drop)
    }

    /// Sleeps until it rings, or the time is up. False once it is closed.
    pub fn wait(&self, timeout: Option<Span>) -> bool {
        let timeout = timeout.unwrap_or(Span::LIMIT).min(Span::LIMIT).to_duration();
        let is_quiet = |state: &mut State| !state.has_rung && !state.is_closed;
        let woken = self.0.1.wait_timeout_while(self.state(), timeout, is_quiet);
        let (mut state, _) = woken.unwrap_or_else(PoisonError::into_inner);
        state.has_rung = false;
        !state.is_closed
    }
}
