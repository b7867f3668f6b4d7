//! A child process that lasts as long as this one, even after this one has become another program.

use std::io::Result;
use std::os::unix::process::CommandExt;
use std::process::Command;

use rustix::process::{Signal, getpid, getppid, set_parent_process_death_signal};

/// The child gets SIGTERM when the calling thread ends, so call this from the main thread.
///
/// It is in a process group of its own. So Ctrl-C in a terminal leaves it running for as long as
/// its parent takes to shut down.
pub fn start_companion(command: &mut Command) -> Result<()> {
    let parent = getpid();
    let tie_to_parent = move || {
        set_parent_process_death_signal(Some(Signal::TERM))?;
        let is_orphan = getppid() != Some(parent);
        if is_orphan { Err(rustix::io::Errno::SRCH.into()) } else { Ok(()) }
    };
    // SAFETY: between `fork` and `exec`, this only makes system calls, and allocates nothing.
    unsafe { command.pre_exec(tie_to_parent) };
    command.process_group(0).spawn().map(drop)
}
