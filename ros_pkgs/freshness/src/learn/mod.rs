//! `freshness learn`: writes a system file from the job records of a running system.
//!
//! 1. [`observe`] gathers each callback's jobs, and [`threads`] finds which of them share a thread.
//! 2. [`select`] chooses the callbacks that are tasks, and [`pace`] finds what runs each one.
//! 3. [`model`] gives them names, and edges with their [`delivery`] times.
//!    [`ties`] keeps paired sensors together, and [`chains`]
//!    names the paths from sensors to actuators.
//!    [`waits`] allows for long tails.
//! 4. [`draft`] plans that model with several degrees of caution, suggests bounds, and picks one.
//! 5. [`mod@write`] gives its text.

mod chains;
mod delivery;
mod draft;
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

use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use freshness_document::printable;
use freshness_gate::Batch;
use model::Model;
use observe::Observations;

use crate::listener::{DISCOVERY_TIME, Listener};

/// Watches for so long, or until Ctrl-C, and gives the text of the file.
pub fn learn(duration: Duration, cores: usize) -> Result<String> {
    let (text, remarks) = describe(&observe_for(duration)?, duration, cores);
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
) -> (String, Vec<String>) {
    let model = Model::of(observations, cores);
    let draft = draft::best(&model);
    let notes = model.notes.iter().map(|note| format!("note: {note}"));
    let warnings = draft.warnings.iter().map(|warning| format!("warning: {warning}"));
    (write::file(&model, &draft, duration), notes.chain(warnings).collect())
}

/// The time counts from the first record, so that discovery takes none of it.
fn observe_for(duration: Duration) -> Result<Observations> {
    let listener = Listener::<Batch>::new("jobs")?;
    let first = listener.next_before(Instant::now() + DISCOVERY_TIME)?;
    if first.is_none() {
        bail!(
            "no node reports its jobs. Is simulated time paused? If not, start the system \
             with the hooks in place:\n  \
             ros2 launch freshness freshness.launch.xml launch:=YOUR_LAUNCH_FILE"
        );
    }
    eprintln!("Watching for {duration:?}; Ctrl-C ends it sooner.");
    let end = Instant::now() + duration;
    let mut observations = Observations::default();
    while let Some(batch) = listener.next_before(end)? {
        if batch.jobs.iter().any(|job| job.gated) {
            bail!(
                "{} is gated, so its own timing cannot be seen. Turn gating off first:\n  \
                 ros2 service call /freshness/set_gating std_srvs/srv/SetBool '{{data: false}}'",
                printable(&batch.header.node)
            );
        }
        observations.add(batch);
    }
    Ok(observations)
}
