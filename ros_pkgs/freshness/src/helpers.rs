//! Finds the parts of Freshness that need ROS, and starts the agent among them.
//!
//! This command is not linked to ROS, so that `synth`, `check` and `report` work without it.

use std::io::Read;
use std::os::fd::OwnedFd;
use std::os::unix::net::{UnixListener, UnixStream};
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use freshness_os::{Namespace, link};

use crate::preload;

/// How long the agent may take to answer a new connection.
const GREETING_TIME: Duration = Duration::from_secs(3);
const BETWEEN_TRIES: Duration = Duration::from_millis(50);

/// Looks for a file under the install prefix of each sourced workspace.
pub fn installed(path: &str) -> Result<PathBuf> {
    let prefixes = std::env::var_os("AMENT_PREFIX_PATH").unwrap_or_default();
    let mut candidates = std::env::split_paths(&prefixes).map(|prefix| prefix.join(path));
    candidates.find(|candidate| candidate.is_file()).with_context(|| {
        format!("{path} was not found: source the ROS workspace that has Freshness in it")
    })
}

/// One of our own programs, for this robot. It is not gated, even if this process is.
pub fn helper(path: &str, robot: &Namespace) -> Result<Command> {
    let mut command = Command::new(installed(path)?);
    command.env(Namespace::VARIABLE, robot.as_str()).env(preload::SWITCH, "false");
    Ok(command)
}

/// Starts the robot's agent if there is none. An agent lasts for as long as a connection that it
/// has greeted, so one is left open for the node that this process becomes.
pub fn keep_an_agent_running(robot: &Namespace) {
    let mut agent = reach_agent(robot);
    // An agent that is just ending holds on to the socket for a while, perhaps for the whole first try.
    let deadline = Instant::now() + GREETING_TIME;
    while agent.is_err() && Instant::now() < deadline {
        std::thread::sleep(BETWEEN_TRIES);
        agent = reach_agent(robot);
    }
    match agent {
        Ok(stream) => link::keep_open_across_exec(stream),
        Err(error) => {
            eprintln!("warning: the node runs ungated until there is an agent: {error:#}")
        }
    }
}

fn reach_agent(robot: &Namespace) -> Result<UnixStream> {
    // Only one process can bind the socket, so nodes that start together start one agent.
    let unclaimed_socket = link::listen(robot);
    if let Ok(socket) = unclaimed_socket {
        start_agent(socket, robot)?;
    }
    let mut stream = link::connect(robot)?;
    stream.set_read_timeout(Some(GREETING_TIME))?;
    stream.read_exact(&mut [0]).context("the agent does not answer")?;
    Ok(stream)
}

fn start_agent(socket: UnixListener, robot: &Namespace) -> Result<()> {
    helper("lib/freshness_preload/freshness_agent", robot)?
        .arg("--socket-on-stdin")
        .stdin(OwnedFd::from(socket))
        .stdout(Stdio::null())
        // In a group of its own, as other nodes may come to rely on it.
        .process_group(0)
        .spawn()
        .context("freshness_agent cannot be started")?;
    Ok(())
}
