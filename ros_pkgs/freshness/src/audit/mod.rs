//! `freshness audit`: what a robot loses, from its job records or from a recording. It only listens.
//!
//! | File | Job |
//! |---|---|
//! | `findings` | What an audit finds, which is also its JSON |
//! | `records` | Takes in job records, a window at a time |
//! | `chains` | Measures the chains, and says what gating would make of them |
//! | `clocks` | Finds sensors' true rates, and loops that miss theirs |
//! | `blind_spots` | Names what cannot be seen |
//! | `recording`, `topics`, `edges` | Take in a recording's messages |
//! | `tables`, `verdict` | Put the findings into tables and sentences |

mod blind_spots;
mod chains;
mod clocks;
mod edges;
mod findings;
mod recording;
mod records;
mod tables;
#[cfg(test)]
mod tests;
mod topics;
mod verdict;

use std::time::Duration;

use anyhow::Result;
pub use findings::{Audit, Chain};
use freshness_estimate::Settings;
use freshness_os::Namespace;
use freshness_wire::Notification;
pub use recording::of_recording;
use records::Records;

use crate::listener::Listener;

/// Watches for so long, or until Ctrl-C.
pub fn of_running_robot(
    duration: Duration,
    settings: Settings,
    robot: &Namespace,
) -> Result<Audit> {
    let mut records = Records::new(settings, None);
    Listener::to_jobs(robot)?.watch(duration, |heard| {
        match heard {
            Notification::Batch(batch) => records.add(batch),
            Notification::Nodes(mut nodes) => {
                nodes.retain(|node| robot.strip(node).is_some());
                records.blind_spots.see_nodes(nodes);
            }
            Notification::Answer(_) => {}
        }
        Ok(())
    })?;
    Ok(Audit { namespace: robot.clone(), ..records.finish()?.0 })
}
