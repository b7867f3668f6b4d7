//! `freshness run`: replaces this process with a command that has the preload library in it.
//!
//! The command may be one node or a whole `ros2 launch`. It keeps this process's id, terminal and
//! signals, so its exit status is its own. In `ros2 launch`, the package `freshness_launch` goes on
//! from here.

use std::convert::Infallible;
use std::os::unix::process::CommandExt;
use std::process::Command;

use anyhow::{Context, Result};
use freshness_os::Namespace;

use crate::arguments::RunOptions;
use crate::{helpers, our_nodes, preload};

/// Returns only if the command cannot be started. One that cannot be gated still runs.
pub fn run_gated(
    RunOptions { auto, system, parameters, robot, command }: RunOptions,
) -> Result<Infallible> {
    let (program, robot) = (&command[0], robot.namespace()?);
    let library = helpers::installed("lib/libfreshness_preload.so")?;
    // Before the agent is reached, or they would inherit the connection that keeps it running.
    if (auto || system.is_some())
        && let Err(error) = our_nodes::start(system.as_deref(), &parameters, &robot)
    {
        eprintln!("error: {error:#}\nThe command is run all the same, and nothing is gated.");
    }
    helpers::keep_an_agent_running(&robot);
    if let Some(why) = preload::obstacle(program) {
        let program = program.display();
        eprintln!("warning: {program} runs ungated: {why}, so Linux does not let it be preloaded");
    }
    let error = Command::new(program)
        .args(&command[1..])
        .env("LD_PRELOAD", preload::libraries(library))
        .env("ASAN_OPTIONS", preload::sanitizer_options())
        .env(preload::SWITCH, "true")
        .env(Namespace::VARIABLE, robot.as_str())
        .exec();
    Err(error).with_context(|| format!("{} cannot be run", program.display()))
}
