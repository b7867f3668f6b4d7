//! The `freshness` command.

mod arguments;
mod commands;
mod helpers;
mod learn;
mod preload;
mod progress;
mod report;
mod table;
mod text;
mod watch;

use std::io::ErrorKind;
use std::process::ExitCode;

use clap::Parser;

fn main() -> ExitCode {
    let is_closed_pipe = |error: &std::io::Error| error.kind() == ErrorKind::BrokenPipe;
    match commands::run(arguments::Arguments::parse().command) {
        Ok(commands::Verdict::Yes) => ExitCode::SUCCESS,
        Ok(commands::Verdict::No) => ExitCode::from(1),
        // What a shell reports for a command whose reader went away.
        Err(error) if error.downcast_ref().is_some_and(is_closed_pipe) => ExitCode::from(141),
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::from(2)
        }
    }
}
