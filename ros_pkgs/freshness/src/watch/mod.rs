//! `freshness watch`: the monitor's status in a terminal, or as a verdict for CI.
//!
//! [`follow`] shows each status as it comes. [`watch_for`] adds them up, and passes only if every
//! edge and every named chain was measured and kept its bound.

mod show;
mod status;
mod tally;

use std::collections::BTreeMap;
use std::fmt;
use std::io::{IsTerminal, Write};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use freshness_document::printable;
use freshness_os::Namespace;
use serde::Serialize;
use status::Status;
use tally::{Conclusion, Tally};

use crate::arguments::Format;
use crate::hints;
use crate::listener::{DISCOVERY_TIME, Listener};

const FOOTNOTE: &str = "The states are of now. The figures reach back to the monitor's last reset.";
/// A monitor that says nothing for so long is taken to have stopped.
const MONITOR_SILENCE: Duration = Duration::from_secs(2);

const CLEAR_SCREEN: &str = "\x1b[H\x1b[J";

/// What a timed watch found.
#[derive(Serialize)]
pub struct Outcome {
    pub passed: bool,
    failures: Vec<String>,
    #[serde(flatten)]
    status: Status,
}

impl fmt::Display for Outcome {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}", self.status)?;
        for failure in &self.failures {
            writeln!(out, "FAILED: {}", printable(failure))?;
        }
        let idle = self.status.edges.iter().filter(|edge| edge.jobs == 0).count();
        if self.passed && idle > 0 {
            let count = self.status.edges.len();
            writeln!(
                out,
                "{idle} of {count} edges were idle. Every other was measured, and kept its bound."
            )?;
        } else if self.passed {
            writeln!(out, "Every edge was measured, and kept its bound.")?;
        }
        Ok(())
    }
}

/// Until Ctrl-C. A terminal is redrawn; anything else gets each status in turn.
pub fn follow(format: Format, robot: &Namespace) -> Result<()> {
    let listener = Listener::<Status>::new("status", robot)?;
    let redraws = format == Format::Text && can_redraw();
    let mut timeout = DISCOVERY_TIME;
    while !listener.is_interrupted() {
        let status = listener.next_before(Instant::now() + timeout)?;
        timeout = MONITOR_SILENCE;
        let text = match (status, format) {
            (None, _) if listener.is_interrupted() => break,
            (Some(status), Format::Json) => serde_json::to_string(&status)?,
            (Some(status), Format::Text) => format!("{status}{FOOTNOTE}\n"),
            (None, Format::Json) => serde_json::json!({ "error": no_monitor(robot) }).to_string(),
            (None, Format::Text) => no_monitor(robot),
        };
        if redraws {
            // Not through `anstream`, which would drop it along with colours under NO_COLOR.
            write!(std::io::stdout(), "{CLEAR_SCREEN}")?;
        }
        writeln!(anstream::stdout(), "{text}")?;
    }
    Ok(())
}

fn no_monitor(robot: &Namespace) -> String {
    format!(
        "nothing was heard on {robot}/freshness/status: is freshness_monitor running, \
         in this ROS domain? {}",
        hints::other_robot(robot)
    )
}

fn can_redraw() -> bool {
    std::io::stdout().is_terminal() && std::env::var("TERM").is_ok_and(|term| term != "dumb")
}

/// Judges only what happens from the first status on. The figures shown are of that time too.
pub fn watch_for(duration: Duration, robot: &Namespace) -> Result<Outcome> {
    let listener = Listener::<Status>::new("status", robot)?;
    let first = listener
        .next_before(Instant::now() + DISCOVERY_TIME)?
        .with_context(|| no_monitor(robot))?;
    let end = Instant::now() + duration;
    let mut last_heard = Instant::now();
    // By monitor, since one's totals say nothing of another's.
    let mut tallies = BTreeMap::from([(first.monitor_id, Tally::new(first))]);
    while let Some(status) = listener.next_before(end)? {
        if let Some(tally) = tallies.get_mut(&status.monitor_id) {
            tally.add(status);
        } else {
            tallies.insert(status.monitor_id, Tally::new(status));
        }
        last_heard = Instant::now();
    }

    let conclusions = tallies.into_values().map(Tally::conclude);
    let Conclusion { status, mut failures } =
        worst(conclusions).with_context(|| no_monitor(robot))?;
    if status.edges.is_empty() {
        failures.push("the monitor watches no edge".to_owned());
    }
    if last_heard.elapsed() > MONITOR_SILENCE {
        failures.push("the monitor has stopped".to_owned());
    }
    if listener.is_interrupted() {
        failures.push("the watch was interrupted".to_owned());
    }
    Ok(Outcome { passed: failures.is_empty(), failures, status })
}

/// Monitors see the same jobs. Of those that saw any, the one that saw the worst is shown.
fn worst(conclusions: impl Iterator<Item = Conclusion>) -> Option<Conclusion> {
    conclusions.max_by_key(|Conclusion { status, failures }| {
        let jobs: u64 = status.edges.iter().map(|edge| edge.jobs).sum();
        (jobs > 0, failures.len(), jobs)
    })
}
