//! The parts of Freshness that need ROS. This command is not linked to it, and starts them instead.

use std::convert::Infallible;
use std::ffi::OsString;
use std::io::{BufRead, BufReader, Read};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use freshness_os::link;
use serde::de::DeserializeOwned;
use signal_hook::consts::{SIGINT, SIGTERM};

/// How long ROS discovery may take, before nothing is taken to be there.
pub const DISCOVERY_TIME: Duration = Duration::from_secs(10);
const GREETING_TIME: Duration = Duration::from_secs(3);

fn installed(path: &str) -> Result<PathBuf> {
    let prefixes = std::env::var_os("AMENT_PREFIX_PATH").unwrap_or_default();
    let found =
        std::env::split_paths(&prefixes).map(|prefix| prefix.join(path)).find(|it| it.is_file());
    found.with_context(|| {
        format!("{path} was not found: source the ROS workspace that has Freshness in it")
    })
}

/// Becomes the command, with the preload library. Starts the host's agent if there is none.
pub fn run_gated(command: &[OsString]) -> Result<Infallible> {
    // LD_PRELOAD cannot hold a path with a space, but the workspace's LD_LIBRARY_PATH can.
    let library = installed("lib/libfreshness_preload.so")?;
    let mut preload = match library.to_str().is_some_and(|path| !path.contains([' ', ':'])) {
        true => library.into_os_string(),
        false => "libfreshness_preload.so".into(),
    };
    if let Some(others) = std::env::var_os("LD_PRELOAD") {
        preload.extend([" ".as_ref(), others.as_os_str()]);
    }
    // An agent that is just ending holds on to the socket for a moment.
    let (deadline, mut agent) = (Instant::now() + GREETING_TIME, reach_agent());
    while agent.is_err() && Instant::now() < deadline {
        std::thread::sleep(Duration::from_millis(50));
        agent = reach_agent();
    }
    match agent {
        Ok(stream) => link::bequeath(stream),
        Err(error) => {
            eprintln!("warning: the node runs ungated until there is an agent: {error:#}")
        }
    }
    if let Some(why) = crate::preload::obstacle(&command[0]) {
        let program = command[0].display();
        eprintln!("warning: {program} runs ungated: {why}, so Linux does not let it be preloaded");
    }
    let variables =
        [("LD_PRELOAD", preload), ("ASAN_OPTIONS", crate::preload::sanitizer_options())];
    let error = Command::new(&command[0]).args(&command[1..]).envs(variables).exec();
    Err(error).with_context(|| format!("{} cannot be run", command[0].display()))
}

/// An agent lasts for as long as a connection that it has greeted.
fn reach_agent() -> Result<UnixStream> {
    if let Ok(listener) = link::listen() {
        let mut agent = Command::new(installed("lib/freshness_preload/freshness_agent")?);
        // In a group of its own, as other nodes may come to rely on it.
        agent
            .arg("--socket-on-stdin")
            .stdin(OwnedFd::from(listener))
            .stdout(Stdio::null())
            .process_group(0);
        agent.spawn().context("freshness_agent cannot be started")?;
    }
    let mut stream = link::connect()?;
    stream.set_read_timeout(Some(GREETING_TIME))?;
    stream.read_exact(&mut [0]).context("the agent does not answer")?;
    Ok(stream)
}

/// Messages from one of Freshness's topics.
pub struct Listener<T> {
    helper: Child,
    messages: Receiver<T>,
    is_interrupted: Arc<AtomicBool>,
}

impl<T: DeserializeOwned + Send + 'static> Listener<T> {
    /// `what` is `status` or `jobs`. From now on, Ctrl-C ends the listening and not the program.
    pub fn new(what: &str) -> Result<Self> {
        let mut command = Command::new(installed("lib/freshness_monitor/freshness_listen")?);
        let mut helper = command
            .arg(what)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .process_group(0)
            .spawn()?;
        let lines =
            BufReader::new(helper.stdout.take().context("the listener has no output")?).lines();
        let (sender, messages) = sync_channel(1024);
        // Middleware may print there too.
        let parsed =
            lines.map_while(Result::ok).filter_map(|line| serde_json::from_str(&line).ok());
        std::thread::spawn(move || parsed.into_iter().try_for_each(|message| sender.send(message)));
        let is_interrupted = Arc::default();
        for signal in [SIGINT, SIGTERM] {
            signal_hook::flag::register_conditional_default(signal, Arc::clone(&is_interrupted))?;
            signal_hook::flag::register(signal, Arc::clone(&is_interrupted))?;
        }
        Ok(Self { helper, messages, is_interrupted })
    }

    pub fn is_interrupted(&self) -> bool {
        self.is_interrupted.load(Ordering::Relaxed)
    }

    /// Nothing once the deadline has passed, or after Ctrl-C.
    pub fn next_before(&self, deadline: Instant) -> Result<Option<T>> {
        while let Some(left) =
            deadline.checked_duration_since(Instant::now()).filter(|_| !self.is_interrupted())
        {
            match self.messages.recv_timeout(left.min(Duration::from_millis(100))) {
                Ok(message) => return Ok(Some(message)),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => bail!("freshness_listen has stopped"),
            }
        }
        Ok(None)
    }
}

impl<T> Drop for Listener<T> {
    /// Waiting closes the helper's input, which ends it.
    fn drop(&mut self) {
        self.messages = sync_channel(0).1;
        self.helper.wait().ok();
    }
}
