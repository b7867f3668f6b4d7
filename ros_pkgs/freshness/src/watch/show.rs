//! A status as text: tables of edges, chains and devices, and then what is wrong.

use std::fmt::{self, Display, Formatter};

use clap::builder::styling::AnsiColor;
use freshness_document::printable;
use freshness_time::Span;

use super::status::{Chain, Device, Edge, Figures, State, Status};
use crate::table::table;
use crate::text::millis;

impl Display for Status {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        write_bounded(out, "edge", &self.edges)?;
        if !self.named_chains.is_empty() {
            writeln!(out)?;
            write_bounded(out, "chain", &self.named_chains)?;
        }
        if !self.chains.is_empty() {
            let headings = ["sensor", "actuator", "median/ms", "p99", "max", "jitter/ms"];
            write!(out, "\n{}", table(headings, self.chains.iter().map(chain_row)))?;
        }
        if !self.devices.is_empty() {
            let headings = ["device", "period/ms", "drift/ppm", "jitter/ms", "state"];
            write!(out, "\n{}", table(headings, self.devices.iter().map(device_row)))?;
        }
        writeln!(out)?;
        for edge in self.edges.iter().chain(&self.named_chains) {
            if !matches!(edge.state, State::Fresh | State::NearBound) {
                writeln!(out, "{}: {}", printable(&edge.name), printable(&edge.detail))?;
            }
        }
        if !self.warning.is_empty() {
            writeln!(out, "warning: {}", printable(&self.warning))?;
        }
        Ok(())
    }
}

/// Each row has the colour of its edge's state.
fn write_bounded(out: &mut Formatter<'_>, kind: &str, edges: &[Edge]) -> fmt::Result {
    let headings = [kind, "state", "bound/ms", "latest", "median", "p99", "max", "stale jobs"];
    let table = table(headings, edges.iter().map(edge_row));
    let (heading, rows) = table.split_once('\n').unwrap_or_default();
    writeln!(out, "{heading}")?;
    for (row, edge) in rows.lines().zip(edges) {
        let style = colour(edge.state).on_default();
        writeln!(out, "{style}{row}{style:#}")?;
    }
    Ok(())
}

fn edge_row(edge: &Edge) -> [String; 8] {
    let age = |age: Span| if edge.jobs > 0 { millis(age) } else { "-".into() };
    [
        printable(&edge.name),
        edge.state.label().into(),
        millis(edge.max_age_ns),
        age(edge.latest_ns),
        age(edge.figures.median_ns),
        age(edge.figures.p99_ns),
        age(edge.figures.maximum_ns),
        format!("{}/{}", edge.violations, edge.jobs),
    ]
}

fn chain_row(chain: &Chain) -> [String; 6] {
    let Figures { median_ns, p99_ns, maximum_ns } = chain.figures;
    [
        printable(&chain.sensor),
        printable(&chain.actuator),
        millis(median_ns),
        millis(p99_ns),
        millis(maximum_ns),
        millis(chain.jitter_ns),
    ]
}

fn device_row(device: &Device) -> [String; 5] {
    let measured = |figure| if device.period_ns > Span::ZERO { figure } else { "-".into() };
    [
        printable(&device.name),
        measured(format!("{:.3}", device.period_ns.as_millis_f64())),
        measured(format!("{:+.0}", device.drift_ppm)),
        measured(millis(device.jitter_ns)),
        printable(&device.detail),
    ]
}

fn colour(state: State) -> AnsiColor {
    match state {
        State::Fresh => AnsiColor::Green,
        State::Idle => AnsiColor::Cyan,
        State::NearBound | State::Unobserved => AnsiColor::Yellow,
        State::Stale | State::Silent | State::InvalidStamp | State::ClockSkew => AnsiColor::Red,
    }
}
