//! The monitor's status in a terminal, and as a verdict for CI.

mod status;
mod tally;

use std::fmt;
use std::io::{IsTerminal, Write};
use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use freshness_document::printable;
use serde::Serialize;
use status::{State, Status};
use tally::{Seen, Tally};

use crate::arguments::Format;
use crate::helpers::{DISCOVERY_TIME, Listener};

const NO_MONITOR: &str =
    "nothing was heard on /freshness/status: is freshness_monitor running, in this ROS domain?";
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
        writeln!(
            out,
            "The stale jobs are those of this watch. The ages reach back to the monitor's last reset."
        )?;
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
            (Some(status), Format::Text) => status.to_string(),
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

/// Judges only what happens from the first status on. The counts shown are of that time too.
pub fn watch_for(duration: Duration) -> Result<Outcome> {
    let listener = Listener::<Status>::new("status")?;
    let Some(mut last) = listener.next_before(Instant::now() + DISCOVERY_TIME)? else {
        bail!(NO_MONITOR)
    };
    let (end, mut heard) = (Instant::now() + duration, Instant::now());
    let mut tally = Tally::default();
    tally.add(&last);
    while let Some(status) = listener.next_before(end)? {
        tally.add(&status);
        (last, heard) = (status, Instant::now());
    }
    let mut failures = Vec::new();
    for edge in &mut last.edges {
        let fault;
        Seen { jobs: edge.jobs, violations: edge.violations, fault } = tally.of(&edge.name);
        let stale = (edge.violations > 0)
            .then(|| format!("{} of {} jobs were stale", edge.violations, edge.jobs));
        let unmeasured = match edge.state {
            State::Unobserved => Some(format!("not measured: {}", edge.detail)),
            _ => (edge.jobs == 0).then(|| "not measured: no job ran during the watch".to_owned()),
        };
        failures.extend(
            fault.or(stale).or(unmeasured).map(|failure| format!("{}: {failure}", edge.name)),
        );
    }
    failures.extend(last.edges.is_empty().then(|| "the monitor watches no edge".to_owned()));
    failures
        .extend((heard.elapsed() > MONITOR_SILENCE).then(|| "the monitor has stopped".to_owned()));
    failures.extend(listener.is_interrupted().then(|| "the watch was interrupted".to_owned()));
    Ok(Outcome { passed: failures.is_empty(), failures, status: last })
}
