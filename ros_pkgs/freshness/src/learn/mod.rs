//! Writes a system file from the job records of a running system.

mod bounds;
mod draft;
mod observe;
mod write;

use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use freshness_document::printable;
use freshness_gate::Batch;
use observe::Observations;

use crate::helpers::{DISCOVERY_TIME, Listener};

/// Watches for so long, or until Ctrl-C, and gives the text of the file.
pub fn learn(duration: Duration, cores: usize) -> Result<String> {
    let listener = Listener::<Batch>::new("jobs")?;
    if listener.next_before(Instant::now() + DISCOVERY_TIME)?.is_none() {
        bail!(
            "no node reports its jobs. Is simulated time paused? If not, start the system \
             with the hooks in place:\n  \
             ros2 launch freshness freshness.launch.xml launch:=YOUR_LAUNCH_FILE"
        );
    }
    eprintln!("Watching for {duration:?}; Ctrl-C ends it sooner.");
    let (end, mut observations) = (Instant::now() + duration, Observations::default());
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
    drop(listener);
    let draft = draft::draft(&observations, cores)?;
    draft.notes.iter().for_each(|note| eprintln!("note: {}", printable(note)));
    if let slow @ ..100 = draft.percentiles.0 {
        eprintln!(
            "warning: the longest times seen leave no good schedule, so each wcet is the {slow}th \
             percentile. About {}% of jobs will overrun it.",
            100 - slow
        );
    }
    Ok(write::text(&draft, duration))
}
