//! Runs Python within a time limit, and leaves none of its processes behind.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::os::unix::process::CommandExt;
use std::process::{Command, Output, Stdio};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, WaitId, WaitIdOptions, kill_process_group, waitid};

use crate::Python;
use crate::scope::{Outcome, Stop};

const POLL: Duration = Duration::from_millis(2);

#[derive(Clone, Copy)]
pub struct TimeLimit {
    began: Instant,
    length: Duration,
}

impl TimeLimit {
    pub fn starting_now(python: Python) -> Option<Self> {
        match python {
            Python::Skip => None,
            Python::RunFor(length) => Some(Self { began: Instant::now(), length }),
        }
    }

    fn is_over(&self) -> bool {
        self.began.elapsed() >= self.length
    }
}

pub fn run(command: &mut Command, limit: Option<TimeLimit>) -> Outcome<Output> {
    let limit = limit.ok_or_else(|| Stop::Unknown("its Python is not run a second time".into()))?;
    match run_within(command, limit) {
        Ok(Some(output)) => Ok(output),
        Ok(None) => {
            Err(Stop::Unknown(format!("its Python did not finish within {:?}", limit.length)))
        }
        Err(cause) => Err(Stop::Unknown(format!("python3 cannot be run: {cause}"))),
    }
}

/// Its input is a pipe that closes when this process ends, for it to end by.
fn run_within(command: &mut Command, limit: TimeLimit) -> io::Result<Option<Output>> {
    if limit.is_over() {
        return Ok(None);
    }
    // Files, since a process that it starts could keep a pipe open.
    let (stdout, stderr) = (tempfile::tempfile()?, tempfile::tempfile()?);
    command.stdin(Stdio::piped()).stdout(stdout.try_clone()?).stderr(stderr.try_clone()?);
    let mut child = command.process_group(0).spawn()?;
    let group = Pid::from_child(&child);
    // It is not reaped yet, so that the id of its group stays its own.
    let peek = WaitIdOptions::EXITED | WaitIdOptions::NOHANG | WaitIdOptions::NOWAIT;
    let has_ended = || !matches!(waitid(WaitId::Pid(group), peek), Ok(None));
    while !has_ended() && !limit.is_over() {
        std::thread::sleep(POLL);
    }
    let has_finished = has_ended();
    kill_process_group(group, Signal::KILL).ok();
    let output = Output { status: child.wait()?, stdout: read(stdout)?, stderr: read(stderr)? };
    Ok(has_finished.then_some(output))
}

fn read(mut file: File) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.rewind()?;
    file.read_to_end(&mut bytes)?;
    Ok(bytes)
}
