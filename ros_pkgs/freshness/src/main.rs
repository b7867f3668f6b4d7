//! The `freshness` command.
//!
//! `arguments` parses the command line, `commands` carries it out, and `main` turns the answer
//! into an exit status.

mod arguments;
mod audit;
mod bag;
mod commands;
mod compare;
mod helpers;
mod hints;
mod learn;
mod listener;
mod our_nodes;
mod preload;
mod progress;
mod report;
mod run;
mod system_file;
mod table;
mod text;
mod transports;
mod watch;

use std::io::ErrorKind;
use std::process::ExitCode;

use clap::Parser;

use crate::arguments::Arguments;
use crate::commands::Verdict;

const NO: u8 = 1;
const BAD_INPUT: u8 = 2;
/// What a shell reports for a command whose reader went away.
const CLOSED_PIPE: u8 = 141;

fn main() -> ExitCode {
    match commands::run(Arguments::parse().command) {
        Ok(Verdict::Yes) => ExitCode::SUCCESS,
        Ok(Verdict::No) => ExitCode::from(NO),
        Err(error) if is_closed_pipe(&error) => ExitCode::from(CLOSED_PIPE),
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::from(BAD_INPUT)
        }
    }
}

fn is_closed_pipe(error: &anyhow::Error) -> bool {
    let cause = error.downcast_ref::<std::io::Error>();
    cause.is_some_and(|cause| cause.kind() == ErrorKind::BrokenPipe)
}
