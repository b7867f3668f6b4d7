//! `freshness run`: replaces this process with a node that has the preload library in it.

use std::convert::Infallible;
use std::ffi::OsString;
use std::os::unix::process::CommandExt;
use std::process::Command;

use anyhow::{Context, Result};

use crate::{helpers, preload};

/// Returns only if the node cannot be started. A node that cannot be gated still runs.
pub fn run_gated(command: &[OsString]) -> Result<Infallible> {
    let program = &command[0];
    let library = helpers::installed("lib/libfreshness_preload.so")?;
    helpers::keep_an_agent_running();
    if let Some(why) = preload::obstacle(program) {
        let program = program.display();
        eprintln!("warning: {program} runs ungated: {why}, so Linux does not let it be preloaded");
    }
    let error = Command::new(program)
        .args(&command[1..])
        .env("LD_PRELOAD", preload::libraries(library))
        .env("ASAN_OPTIONS", preload::sanitizer_options())
        .exec();
    Err(error).with_context(|| format!("{} cannot be run", program.display()))
}
