//! `freshness learn`: watches a running robot, and has [`freshness_estimate`] write its system file.

use std::time::Duration;

use anyhow::Result;
use freshness_document::printable;
use freshness_estimate::{Settings, system_file};
use freshness_os::Namespace;
use freshness_trace::Observations;
use freshness_wire::Notification;

use crate::listener::Listener;

/// Watches for so long, or until Ctrl-C, and gives the text of the file.
pub fn learn(duration: Duration, settings: &Settings, robot: &Namespace) -> Result<String> {
    let observations = observe_for(duration, robot)?;
    let (text, remarks) =
        system_file(&observations, duration, settings, robot).map_err(anyhow::Error::msg)?;
    for remark in remarks {
        eprintln!("{}", printable(&remark));
    }
    Ok(text)
}

fn observe_for(duration: Duration, robot: &Namespace) -> Result<Observations> {
    let mut observations = Observations::default();
    Listener::to_jobs(robot)?.watch(duration, |heard| {
        if let Notification::Batch(batch) = heard {
            observations.add(batch);
        }
        Ok(())
    })?;
    observations.join_restarts();
    Ok(observations)
}
