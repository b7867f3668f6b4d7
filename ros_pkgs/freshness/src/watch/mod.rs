//! The monitor's status in a terminal, and as a verdict for CI.

mod status;
mod tally;

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::fmt;
use std::io::{IsTerminal, Write};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use freshness_document::printable;
use serde::Serialize;
use status::Status;
use tally::Tally;

use crate::arguments::Format;
use crate::helpers::{DISCOVERY_TIME, Listener};

const NO_MONITOR: &str =
    "nothing was heard on /freshness/status: is freshness_monitor running, in this ROS domain?";
const STRETCHES: &str =
    "The states are of now. The figures reach back to the monitor's last reset.";
const MONITOR_SILENCE: Duration = Duration::from_secs(2);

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
        self.failures
            .iter()
            .try_for_each(|failure| writeln!(out, "FAILED: {}", printable(failure)))?;
        if self.passed {
            writeln!(out, "Every edge was measured, and kept its bound.")
        } else {
            Ok(())
        }
    }
}

/// Until Ctrl-C. A terminal is redrawn; anything else gets each status in turn.
pub fn follow(format: Format) -> Result<()> {
    let listener = Listener::<Status>::new("status")?;
    let is_screen =
        std::io::stdout().is_terminal() && std::env::var("TERM").is_ok_and(|it| it != "dumb");
    let mut patience = DISCOVERY_TIME;
    while !listener.is_interrupted() {
        let deadline = Instant::now() + std::mem::replace(&mut patience, MONITOR_SILENCE);
        let text = match (listener.next_before(deadline)?, format) {
            (None, _) if listener.is_interrupted() => break,
            (Some(status), Format::Json) => serde_json::to_string(&status)?,
            (Some(status), Format::Text) => format!("{status}{STRETCHES}\n"),
            (None, Format::Json) => serde_json::json!({ "error": NO_MONITOR }).to_string(),
            (None, Format::Text) => NO_MONITOR.to_owned(),
        };
        if is_screen && format == Format::Text {
            write!(std::io::stdout(), "\x1b[H\x1b[J")?;
        }
        writeln!(anstream::stdout(), "{text}")?;
    }
    Ok(())
}

/// Judges only what happens from the first status on. The figures shown are of that time too.
pub fn watch_for(duration: Duration) -> Result<Outcome> {
    let listener = Listener::<Status>::new("status")?;
    let Some(first) = listener.next_before(Instant::now() + DISCOVERY_TIME)? else {
        bail!(NO_MONITOR)
    };
    let (end, mut heard) = (Instant::now() + duration, Instant::now());
    // By monitor, since one's totals say nothing of another's.
    let mut tallies = BTreeMap::from([(first.monitor_id, Tally::new(first))]);
    while let Some(status) = listener.next_before(end)? {
        match tallies.entry(status.monitor_id) {
            Entry::Occupied(tally) => tally.into_mut().add(status),
            Entry::Vacant(place) => drop(place.insert(Tally::new(status))),
        }
        heard = Instant::now();
    }
    // Monitors see the same jobs. Of those that saw any, the one that saw the worst is shown.
    let weight = |(status, failures): &(Status, Vec<String>)| {
        let jobs: u64 = status.edges.iter().map(|edge| edge.jobs).sum();
        (jobs > 0, failures.len(), jobs)
    };
    let concluded = tallies.into_values().map(Tally::conclude).max_by_key(weight);
    let (last, mut failures) = concluded.context(NO_MONITOR)?;
    failures.extend(last.edges.is_empty().then(|| "the monitor watches no edge".to_owned()));
    failures
        .extend((heard.elapsed() > MONITOR_SILENCE).then(|| "the monitor has stopped".to_owned()));
    failures.extend(listener.is_interrupted().then(|| "the watch was interrupted".to_owned()));
    Ok(Outcome { passed: failures.is_empty(), failures, status: last })
}
