//! Subscribes to one of Freshness's topics, without being linked to ROS.
//!
//! A child process, `freshness_listen`, holds the subscription and prints each message as a line
//! of JSON. It ends when its standard input closes, so it cannot outlive this command.

use std::io::{BufRead, BufReader, Write};
use std::os::unix::process::CommandExt;
use std::process::{Child, ChildStdout, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use freshness_os::Namespace;
use freshness_wire::{Notification, Request};
use serde::de::DeserializeOwned;
use signal_hook::consts::{SIGINT, SIGTERM};

use crate::helpers::helper;
use crate::{hints, transports};

/// How long ROS discovery may take, before nothing is taken to be there.
pub const DISCOVERY_TIME: Duration = Duration::from_secs(10);
/// How often a wait looks whether Ctrl-C was pressed.
const INTERRUPT_POLL: Duration = Duration::from_millis(100);
const QUEUE_DEPTH: usize = 1024;
const HAS_STOPPED: &str = "freshness_listen has stopped";

pub struct Listener<T> {
    child: Child,
    messages: Receiver<T>,
    is_interrupted: Arc<AtomicBool>,
}

impl<T: DeserializeOwned + Send + 'static> Listener<T> {
    /// `topic` is `status` or `jobs`. From now on, Ctrl-C ends the listening and not the program.
    pub fn new(topic: &str, robot: &Namespace) -> Result<Self> {
        let mut child = helper("lib/freshness_monitor/freshness_listen", robot)?
            .arg(topic)
            .envs(transports::without_shared_memory())
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .process_group(0)
            .spawn()?;
        let output = child.stdout.take().context("the listener has no output")?;
        let (sender, messages) = sync_channel(QUEUE_DEPTH);
        std::thread::spawn(move || forward_messages(output, &sender));
        let is_interrupted = catch_first_interrupt()?;
        Ok(Self { child, messages, is_interrupted })
    }

    pub fn is_interrupted(&self) -> bool {
        self.is_interrupted.load(Ordering::Relaxed)
    }

    /// Nothing once the deadline has passed, or after Ctrl-C.
    pub fn next_before(&self, deadline: Instant) -> Result<Option<T>> {
        while !self.is_interrupted() && Instant::now() < deadline {
            let message = self.next_even_if_interrupted(deadline)?;
            if message.is_some() {
                return Ok(message);
            }
        }
        Ok(None)
    }

    /// It waits only briefly, so it may give nothing before the deadline.
    pub fn next_even_if_interrupted(&self, deadline: Instant) -> Result<Option<T>> {
        let left = deadline.saturating_duration_since(Instant::now());
        match self.messages.recv_timeout(left.min(INTERRUPT_POLL)) {
            Ok(message) => Ok(Some(message)),
            Err(RecvTimeoutError::Timeout) => Ok(None),
            Err(RecvTimeoutError::Disconnected) => bail!(HAS_STOPPED),
        }
    }
}

impl Listener<Notification> {
    /// Returns at the first job records, so that discovery takes none of the time to watch.
    pub fn to_jobs(robot: &Namespace) -> Result<Self> {
        let listener = Self::new("jobs", robot)?;
        let deadline = Instant::now() + DISCOVERY_TIME;
        while let Some(heard) = listener.next_before(deadline)? {
            if matches!(heard, Notification::Batch(_)) {
                return Ok(listener);
            }
        }
        bail!(
            "no node reports its jobs. Is simulated time paused? If not, start the system \
             with the hooks in place:\n  {}\n{}",
            hints::launch(None, robot),
            hints::other_robot(robot)
        )
    }

    /// Passes on all that is heard for so long, or until Ctrl-C.
    pub fn watch(
        self,
        duration: Duration,
        mut on_heard: impl FnMut(Notification) -> Result<()>,
    ) -> Result<()> {
        eprintln!("Watching for {duration:?}; Ctrl-C ends it sooner.");
        let end = Instant::now() + duration;
        while let Some(heard) = self.next_before(end)? {
            on_heard(heard)?;
        }
        Ok(())
    }

    /// The coordinator's answer is heard later.
    pub fn ask(&self, request: Request) -> Result<()> {
        let mut input = self.child.stdin.as_ref().context("the listener has no input")?;
        let line = serde_json::to_string(&request)? + "\n";
        input.write_all(line.as_bytes()).ok().context(HAS_STOPPED)
    }
}

impl<T> Drop for Listener<T> {
    fn drop(&mut self) {
        // The queue closes first, or a full one would block the thread, and so the child.
        let (_, closed_queue) = sync_channel(0);
        self.messages = closed_queue;
        // Waiting closes the child's input, which ends it.
        self.child.wait().ok();
    }
}

/// Until the child or the listener ends.
fn forward_messages<T: DeserializeOwned>(output: ChildStdout, sender: &SyncSender<T>) {
    for line in BufReader::new(output).lines().map_while(Result::ok) {
        // Middleware may print there too.
        let Ok(message) = serde_json::from_str(&line) else { continue };
        let Ok(()) = sender.send(message) else { return };
    }
}

/// The first SIGINT or SIGTERM only sets the flag. A second one ends the program as usual.
fn catch_first_interrupt() -> Result<Arc<AtomicBool>> {
    let is_interrupted = Arc::default();
    for signal in [SIGINT, SIGTERM] {
        signal_hook::flag::register_conditional_default(signal, Arc::clone(&is_interrupted))?;
        signal_hook::flag::register(signal, Arc::clone(&is_interrupted))?;
    }
    Ok(is_interrupted)
}
