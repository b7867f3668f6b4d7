//! `freshness learn`: writes a system file from the job records of a running system.
//!
//! 1. [`observe`] gathers each callback's times.
//! 2. [`select`] chooses the callbacks that are tasks.
//! 3. [`model`] makes a system of those, and [`bounds`] suggests its bounds.
//! 4. [`draft`] has that done with several degrees of caution, and picks one result.
//! 5. [`mod@write`] gives its text.

mod bounds;
mod draft;
mod model;
mod observe;
mod select;
mod spans;
mod write;

use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use freshness_document::printable;
use freshness_gate::Batch;
use observe::Observations;

use crate::listener::{DISCOVERY_TIME, Listener};

/// Watches for so long, or until Ctrl-C, and gives the text of the file.
pub fn learn(duration: Duration, cores: usize) -> Result<String> {
    let observations = observe_for(duration)?;
    let draft = draft::draft(&observations, cores)?;
    for note in &draft.notes {
        eprintln!("note: {}", printable(note));
    }
    let percentile = draft.percentiles.wcet;
    if percentile < 100 {
        eprintln!(
            "warning: the longest times seen leave no good schedule, so each wcet is the \
             {percentile}th percentile. About {}% of jobs will overrun it.",
            100 - percentile
        );
    }
    Ok(write::text(&draft, duration))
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
