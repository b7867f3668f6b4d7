//! Runs Python within a time limit, and leaves none of its processes behind.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::os::unix::process::CommandExt;
use std::process::{Command, Output, Stdio};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, WaitId, WaitIdOptions, kill_process_group, waitid};

use crate::outcome::{Outcome, Stop};

const POLL: Duration = Duration::from_millis(2);

/// What to do about Python files and `$(eval)`, which may have side effects or never end.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Python {
    /// Leave them unevaluated.
    #[default]
    Skip,
    /// Run them, for this long in all.
    RunFor(Duration),
}

impl Python {
    /// Enough for the launch files of a large robot.
    pub const USUAL_LIMIT: Duration = Duration::from_secs(30);
}

/// Whether Python may be run. One time limit is shared by all of its runs.
#[derive(Clone, Copy, Default)]
pub enum Permission {
    #[default]
    Denied,
    Within(TimeLimit),
}

#[derive(Clone, Copy)]
pub struct TimeLimit {
    began: Instant,
    length: Duration,
}

enum Ending {
    Finished(Output),
    OutOfTime,
}

impl Permission {
    pub fn starting_now(python: Python) -> Self {
        match python {
            Python::Skip => Self::Denied,
            Python::RunFor(length) => Self::Within(TimeLimit { began: Instant::now(), length }),
        }
    }
}

impl TimeLimit {
    fn is_over(&self) -> bool {
        self.began.elapsed() >= self.length
    }
}

pub fn run(command: &mut Command, permission: Permission) -> Outcome<Output> {
    let Permission::Within(limit) = permission else {
        return Err(Stop::Unknown("its Python is not run a second time".into()));
    };
    match run_within(command, limit) {
        Ok(Ending::Finished(output)) => Ok(output),
        Ok(Ending::OutOfTime) => {
            Err(Stop::Unknown(format!("its Python did not finish within {:?}", limit.length)))
        }
        Err(cause) => Err(Stop::Unknown(format!("python3 cannot be run: {cause}"))),
    }
}

/// The child's input is a pipe, so that it can tell when this process has ended, and end too.
fn run_within(command: &mut Command, limit: TimeLimit) -> io::Result<Ending> {
    if limit.is_over() {
        return Ok(Ending::OutOfTime);
    }
    // Files, since a process that it starts could keep a pipe open.
    let stdout = tempfile::tempfile()?;
    let stderr = tempfile::tempfile()?;
    command.stdin(Stdio::piped()).stdout(stdout.try_clone()?).stderr(stderr.try_clone()?);
    let mut child = command.process_group(0).spawn()?;
    let group = Pid::from_child(&child);
    while !has_exited(group) && !limit.is_over() {
        std::thread::sleep(POLL);
    }
    let has_finished = has_exited(group);
    kill_process_group(group, Signal::KILL).ok();
    let status = child.wait()?;
    let output = Output { status, stdout: read(stdout)?, stderr: read(stderr)? };
    Ok(if has_finished { Ending::Finished(output) } else { Ending::OutOfTime })
}

/// Does not reap the child, so that the id of its group stays its own until the group is killed.
fn has_exited(child: Pid) -> bool {
    let peek = WaitIdOptions::EXITED | WaitIdOptions::NOHANG | WaitIdOptions::NOWAIT;
    !matches!(waitid(WaitId::Pid(child), peek), Ok(None))
}

fn read(mut file: File) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.rewind()?;
    file.read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// A traceback ends with its exception.
pub fn last_error_line(output: &Output) -> String {
    String::from_utf8_lossy(&output.stderr).lines().last().unwrap_or("python3 failed").to_owned()
}
