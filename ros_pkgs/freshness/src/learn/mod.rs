//! `freshness learn`: writes a system file from the job records of a running system.
//!
//! 1. [`observe`] gathers each callback's jobs, and [`threads`] finds which of them share a thread.
//! 2. [`select`] chooses the callbacks that are tasks, and [`pace`] finds what runs each one.
//! 3. [`model`] gives them names, and edges with their [`delivery`] times.
//!    [`ties`] keeps paired sensors together, and [`waits`] allows for long tails.
//!    [`fleet`] takes the robot's namespace out of the names.
//! 4. [`draft`] names the chains, plans with several degrees of caution, suggests bounds, and picks one.
//! 5. [`mod@write`] gives its text.
//!
//! The audit finds its chains in the same model, and takes its forecast from the same plan.

mod delivery;
mod draft;
mod fleet;
mod model;
mod observe;
mod pace;
mod select;
mod spans;
#[cfg(test)]
mod tests;
mod threads;
mod ties;
mod waits;
mod write;

use std::time::Duration;

use anyhow::{Result, bail};
pub use draft::{plan, shape};
use freshness_document::printable;
use freshness_os::Namespace;
use freshness_wire::Heard;
pub use model::{Model, Purpose, Task};
pub use observe::{Observations, Observed};
pub use pace::Pace;

use crate::listener::Listener;

/// Watches for so long, or until Ctrl-C, and gives the text of the file.
pub fn learn(duration: Duration, cores: usize, robot: &Namespace) -> Result<String> {
    let (text, remarks) = describe(&observe_for(duration, robot)?, duration, cores, robot);
    for remark in remarks {
        eprintln!("{}", printable(&remark));
    }
    Ok(text)
}

/// Gives the text of the file, and what the user should be told of it.
fn describe(
    observations: &Observations,
    duration: Duration,
    cores: usize,
    robot: &Namespace,
) -> (String, Vec<String>) {
    let mut model = Model::of(observations, cores, Purpose::Gating);
    fleet::remove_namespace(&mut model, robot);
    let draft = draft::best(&model);
    let notes = model.notes.iter().map(|note| format!("note: {note}"));
    let warnings = draft.warnings.iter().map(|warning| format!("warning: {warning}"));
    (write::file(&model, &draft, duration), notes.chain(warnings).collect())
}

fn observe_for(duration: Duration, robot: &Namespace) -> Result<Observations> {
    let mut observations = Observations::default();
    Listener::to_jobs(robot)?.watch(duration, |heard| {
        let Heard::Batch(batch) = heard else { return Ok(()) };
        if batch.jobs.iter().any(|job| job.gated) {
            bail!(
                "{} is gated, so its own timing cannot be seen. Turn gating off first:\n  \
                 ros2 service call {robot}/freshness/set_gating std_srvs/srv/SetBool '{{data: false}}'",
                printable(&batch.header.node)
            );
        }
        observations.add(batch);
        Ok(())
    })?;
    Ok(observations)
}
