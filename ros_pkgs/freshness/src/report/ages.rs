//! The table of ages: a row for each edge, and a column for our schedule and for each baseline.

use freshness_synth::baselines::{Baseline, Outcome};
use freshness_synth::{EdgeId, Schedule, Span, System};
use minijinja::{Value, context};

use crate::text;

pub struct Column {
    label: &'static str,
    outcome: Outcome,
}

pub fn columns(system: &System, schedule: Option<&Schedule>) -> Vec<Column> {
    // No baseline can follow a device.
    let system = &system.without_following();
    let mut columns = Vec::new();
    if let Some(schedule) = schedule {
        let mut outcome = Outcome::of(system, std::slice::from_ref(schedule.analysis()));
        let chains = schedule.oldest_chains(system);
        outcome.sensor_to_actuator =
            chains.iter().map(|chain| chain.age).sum::<Span>() / chains.len().max(1) as i64;
        columns.push(Column { label: "this schedule", outcome });
    }
    for baseline in Baseline::ALL {
        columns.push(Column { label: baseline.label(), outcome: baseline.outcome(system) });
    }
    columns
}

/// What goes above and below a column.
pub fn summary(Column { label, outcome }: &Column) -> Value {
    context! {
        label,
        bounds_met => format!("{:.0}%", (100.0 * outcome.bounds_met).floor()),
        sensor_to_actuator => short(outcome.sensor_to_actuator),
        late => outcome.misses_deadlines,
    }
}

/// A row's gauges share one scale, on which its bound and its largest age both fit.
pub fn row(system: &System, edge: EdgeId, columns: &[Column]) -> Value {
    let bound = system.edges[edge].max_age;
    let ages = || columns.iter().map(|column| column.outcome.ages[edge]);
    let full_scale = ages().fold(bound.max(Span::TICK), Span::max);
    let percent = |span: Span| (100.0 * span.share_of(full_scale)).round();
    let cell =
        |age: Span| context! { text => short(age), width => percent(age), stale => age > bound };
    context! {
        name => system.edge_name(edge),
        bound => bound.to_string(),
        bound_at => percent(bound),
        ages => ages().map(cell).collect::<Value>(),
    }
}

fn short(span: Span) -> String {
    text::worst(span.round_up(4))
}
