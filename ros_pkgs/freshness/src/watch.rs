//! The monitor's status in a terminal, and as a verdict for CI.

use std::fmt;
use std::io::{IsTerminal, Write};
use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use clap::builder::styling::AnsiColor;
use freshness_document::printable;
use freshness_synth::Span;
use serde::{Deserialize, Serialize};

use crate::arguments::Format;
use crate::helpers::{DISCOVERY_TIME, Listener};
use crate::table::table;

const NO_MONITOR: &str =
    "nothing was heard on /freshness/status: is freshness_monitor running, in this ROS domain?";
const MONITOR_SILENCE: Duration = Duration::from_secs(2);

/// In the order of `EdgeStatus`'s constants.
#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
enum State {
    Fresh,
    NearBound,
    Stale,
    Silent,
    Unobserved,
    InvalidStamp,
    ClockSkew,
}

#[derive(Clone, Deserialize, Serialize)]
struct Edge {
    name: String,
    topic: String,
    #[serde(deserialize_with = "state")]
    state: State,
    detail: String,
    method: String,
    max_age_ns: Span,
    jobs: u64,
    violations: u64,
    latest_ns: Span,
    median_ns: Span,
    p99_ns: Span,
    maximum_ns: Span,
}

#[derive(Clone, Deserialize, Serialize)]
struct Chain {
    sensor: String,
    actuator: String,
    median_ns: Span,
    p99_ns: Span,
    maximum_ns: Span,
}

#[derive(Clone, Deserialize, Serialize)]
struct Status {
    edges: Vec<Edge>,
    chains: Vec<Chain>,
    tasks: Vec<serde_json::Value>,
    lost_records: u64,
}

/// What a timed watch found.
#[derive(Serialize)]
pub struct Outcome {
    pub passed: bool,
    failures: Vec<String>,
    #[serde(flatten)]
    status: Status,
}

fn state<'de, D: serde::Deserializer<'de>>(from: D) -> Result<State, D::Error> {
    use State::*;
    let states = [Fresh, NearBound, Stale, Silent, Unobserved, InvalidStamp, ClockSkew];
    Ok(states.get(usize::deserialize(from)?).copied().unwrap_or(Unobserved))
}

impl State {
    fn look(self) -> (&'static str, AnsiColor) {
        match self {
            Self::Fresh => ("fresh", AnsiColor::Green),
            Self::NearBound => ("near its bound", AnsiColor::Yellow),
            Self::Stale => ("stale", AnsiColor::Red),
            Self::Silent => ("silent", AnsiColor::Red),
            Self::Unobserved => ("unobserved", AnsiColor::Yellow),
            Self::InvalidStamp => ("invalid stamp", AnsiColor::Red),
            Self::ClockSkew => ("clock skew", AnsiColor::Red),
        }
    }
}

impl fmt::Display for Status {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ms = |span: Span| format!("{:.2}", span.as_millis_f64());
        let row = |edge: &Edge| {
            let ages = [edge.latest_ns, edge.median_ns, edge.p99_ns, edge.maximum_ns];
            let [latest, median, p99, maximum] =
                ages.map(|age| if edge.jobs > 0 { ms(age) } else { "-".into() });
            let (state, stale) =
                (edge.state.look().0.into(), format!("{}/{}", edge.violations, edge.jobs));
            [printable(&edge.name), state, ms(edge.max_age_ns), latest, median, p99, maximum, stale]
        };
        let headings =
            ["edge", "state", "bound/ms", "latest", "median", "p99", "max", "stale jobs"];
        let colours =
            [None].into_iter().chain(self.edges.iter().map(|edge| Some(edge.state.look().1)));
        for (line, colour) in table(headings, self.edges.iter().map(row)).lines().zip(colours) {
            let style = colour.map(AnsiColor::on_default).unwrap_or_default();
            writeln!(out, "{style}{line}{style:#}")?;
        }
        if !self.chains.is_empty() {
            let row = |it: &Chain| {
                [
                    printable(&it.sensor),
                    printable(&it.actuator),
                    ms(it.median_ns),
                    ms(it.p99_ns),
                    ms(it.maximum_ns),
                ]
            };
            write!(
                out,
                "\n{}",
                table(
                    ["sensor", "actuator", "median/ms", "p99", "max"],
                    self.chains.iter().map(row)
                )
            )?;
        }
        writeln!(out)?;
        for edge in
            self.edges.iter().filter(|edge| !matches!(edge.state, State::Fresh | State::NearBound))
        {
            writeln!(out, "{}: {}", printable(&edge.name), printable(&edge.detail))?;
        }
        if self.lost_records > 0 {
            writeln!(out, "{} job records were lost", self.lost_records)?;
        }
        Ok(())
    }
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
    let mut seen: std::collections::HashMap<String, (u64, u64, Option<String>)> =
        Default::default();
    while let Some(status) = listener.next_before(end)? {
        for edge in &status.edges {
            let (jobs, violations, fault) = seen.entry(edge.name.clone()).or_default();
            // Fewer jobs than before means that the monitor has started counting afresh.
            let before = last.edges.iter().find(|it| it.name == edge.name && it.jobs <= edge.jobs);
            *jobs += edge.jobs - before.map_or(0, |it| it.jobs);
            *violations += edge.violations.saturating_sub(before.map_or(0, |it| it.violations));
            if matches!(edge.state, State::Silent | State::InvalidStamp | State::ClockSkew) {
                fault.get_or_insert_with(|| format!("{}: {}", edge.state.look().0, edge.detail));
            }
        }
        (last, heard) = (status, Instant::now());
    }
    let mut failures = Vec::new();
    for edge in &mut last.edges {
        let fault;
        (edge.jobs, edge.violations, fault) = seen.remove(&edge.name).unwrap_or_default();
        let stale = (edge.violations > 0)
            .then(|| format!("{} of {} jobs were stale", edge.violations, edge.jobs));
        let unmeasured = (edge.jobs == 0 || edge.state == State::Unobserved)
            .then(|| format!("not measured: {}", edge.detail));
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
