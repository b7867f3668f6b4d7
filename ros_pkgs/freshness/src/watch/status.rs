//! The monitor's status, as it is read and as it is shown.

use std::fmt;

use clap::builder::styling::AnsiColor;
use freshness_document::printable;
use freshness_synth::Span;
use serde::{Deserialize, Serialize};

use crate::table::table;

/// In the order of `EdgeStatus`'s constants.
#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum State {
    Fresh,
    NearBound,
    Stale,
    Silent,
    Unobserved,
    InvalidStamp,
    ClockSkew,
}

#[derive(Clone, Deserialize, Serialize)]
pub struct Edge {
    pub name: String,
    topic: String,
    #[serde(deserialize_with = "state")]
    pub state: State,
    pub detail: String,
    method: String,
    max_age_ns: Span,
    pub jobs: u64,
    pub violations: u64,
    latest_ns: Span,
    median_ns: Span,
    p99_ns: Span,
    maximum_ns: Span,
}

#[derive(Clone, Deserialize, Serialize)]
pub struct Chain {
    sensor: String,
    actuator: String,
    median_ns: Span,
    p99_ns: Span,
    maximum_ns: Span,
}

#[derive(Clone, Deserialize, Serialize)]
pub struct Status {
    pub edges: Vec<Edge>,
    chains: Vec<Chain>,
    tasks: Vec<serde_json::Value>,
    lost_records: u64,
    warning: String,
    #[serde(skip_serializing)]
    pub monitor_id: u64,
}

fn state<'de, D: serde::Deserializer<'de>>(from: D) -> Result<State, D::Error> {
    use State::*;
    let states = [Fresh, NearBound, Stale, Silent, Unobserved, InvalidStamp, ClockSkew];
    Ok(states.get(usize::deserialize(from)?).copied().unwrap_or(Unobserved))
}

impl State {
    pub fn look(self) -> (&'static str, AnsiColor) {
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
        if !self.warning.is_empty() {
            writeln!(out, "warning: {}", printable(&self.warning))?;
        }
        Ok(())
    }
}
