//! Subscribes to one of Freshness's topics, without being linked to ROS.
//!
//! A child process, `freshness_listen`, holds the subscription and prints each message as a line
//! of JSON. It ends when its standard input closes, so it cannot outlive this command.

use std::io::{BufRead, BufReader};
use std::os::unix::process::CommandExt;
use std::process::{Child, ChildStdout, Command, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use serde::de::DeserializeOwned;
use signal_hook::consts::{SIGINT, SIGTERM};

use crate::helpers::installed;

/// How long ROS discovery may take, before nothing is taken to be there.
pub const DISCOVERY_TIME: Duration = Duration::from_secs(10);
/// How often a wait looks whether Ctrl-C was pressed.
const INTERRUPT_POLL: Duration = Duration::from_millis(100);
const QUEUE_DEPTH: usize = 1024;
/// Fast DDS can block all of a process's publishers for 333 ms, as it opens shared memory to a new
/// participant. The child joins a robot that is running, so it offers none unless the user says so.
const TRANSPORTS: &str = "FASTDDS_BUILTIN_TRANSPORTS";
const NO_SHARED_MEMORY: &str = "UDPv4";

pub struct Listener<T> {
    child: Child,
    messages: Receiver<T>,
    is_interrupted: Arc<AtomicBool>,
}

impl<T: DeserializeOwned + Send + 'static> Listener<T> {
    /// `topic` is `status` or `jobs`. From now on, Ctrl-C ends the listening and not the program.
    pub fn new(topic: &str) -> Result<Self> {
        let mut child = Command::new(installed("lib/freshness_monitor/freshness_listen")?)
            .arg(topic)
            .env(TRANSPORTS, std::env::var_os(TRANSPORTS).unwrap_or(NO_SHARED_MEMORY.into()))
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
        while !self.is_interrupted() {
            let Some(left) = deadline.checked_duration_since(Instant::now()) else { break };
            match self.messages.recv_timeout(left.min(INTERRUPT_POLL)) {
                Ok(message) => return Ok(Some(message)),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => bail!("freshness_listen has stopped"),
            }
        }
        Ok(None)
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
