//! The monitor's status, as it is read and as it is shown.

use std::fmt;

use clap::builder::styling::AnsiColor;
use freshness_document::printable;
use freshness_time::{Span, Summary};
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
    pub max_age_ns: Span,
    pub jobs: u64,
    pub violations: u64,
    latest_ns: Span,
    #[serde(flatten)]
    figures: Figures,
    #[serde(default, skip_serializing)]
    pub new_ages_ns: Vec<Span>,
}

#[derive(Clone, Deserialize, Serialize)]
pub struct Figures {
    median_ns: Span,
    p99_ns: Span,
    maximum_ns: Span,
}

#[derive(Clone, Deserialize, Serialize)]
pub struct Chain {
    pub sensor: String,
    pub actuator: String,
    #[serde(flatten)]
    pub figures: Figures,
    #[serde(default, skip_serializing)]
    pub new_ages_ns: Vec<Span>,
}

#[derive(Clone, Deserialize, Serialize)]
pub struct Status {
    pub edges: Vec<Edge>,
    pub chains: Vec<Chain>,
    pub tasks: Vec<serde_json::Value>,
    pub lost_records: u64,
    warning: String,
    #[serde(skip_serializing)]
    pub monitor_id: u64,
}

impl Figures {
    pub fn of(ages: &Summary) -> Self {
        Self {
            median_ns: ages.quantile(0.5),
            p99_ns: ages.quantile(0.99),
            maximum_ns: ages.maximum,
        }
    }

    fn all(&self) -> [Span; 3] {
        [self.median_ns, self.p99_ns, self.maximum_ns]
    }
}

impl Edge {
    pub fn show(&mut self, ages: &Summary) {
        (self.latest_ns, self.figures) = (ages.latest, Figures::of(ages));
    }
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
            let [median, p99, maximum] = edge.figures.all();
            let ages = [edge.latest_ns, median, p99, maximum];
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
                let [median, p99, maximum] = it.figures.all().map(ms);
                [printable(&it.sensor), printable(&it.actuator), median, p99, maximum]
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
