//! One self-contained HTML page. The template escapes every value, so names stay text.

mod graph;
mod timeline;

use std::io::Read;
use std::path::Path;

use freshness_synth::baselines::{Baseline, Outcome};
use freshness_synth::{Schedule, Span, System};
use minijinja::{Environment, Value, context};

use crate::text;

const TEMPLATE: &str = include_str!("page.html");
const SIGNATURE: &str = r#"<meta name="generator" content="freshness report">"#;

/// Whether a file is an earlier report, and so may be replaced.
pub fn wrote(path: &Path) -> bool {
    let mut head = String::new();
    let read = std::fs::File::open(path).and_then(|file| file.take(120).read_to_string(&mut head));
    read.is_ok() && head.contains(SIGNATURE)
}

/// Without a schedule, the page has the explanation, the graph and the baselines.
pub fn page(
    title: &str,
    system: &System,
    result: &Result<Schedule, String>,
) -> Result<String, minijinja::Error> {
    let schedule = result.as_ref().ok();
    let own = schedule.map(|it| {
        ("this schedule", Outcome::of(system, std::slice::from_ref(it.analysis_as_run())))
    });
    let baselines = Baseline::ALL.map(|baseline| (baseline.label(), baseline.outcome(system)));
    let outcomes: Vec<(&str, Outcome)> = own.into_iter().chain(baselines).collect();

    let mut environment = Environment::new();
    environment.set_trim_blocks(true);
    environment.add_template("page.html", TEMPLATE)?;
    environment.get_template("page.html")?.render(context! {
        title,
        summary => text::summary(system),
        kind => schedule.map(|it| text::kind(system, it)),
        failure => result.as_ref().err(),
        graph => graph::drawing(system),
        timeline => schedule.map(|schedule| timeline::drawing(system, schedule)),
        tasks => schedule.map(|schedule| text::task_rows(system, schedule)),
        methods => outcomes.iter().map(|(label, outcome)| method(label, outcome)).collect::<Value>(),
        edges => (0..system.edges.len()).map(|edge| ages(system, edge, &outcomes)).collect::<Value>(),
    })
}

fn short(span: Span) -> String {
    span.round_up(4).to_string()
}

fn method(label: &str, outcome: &Outcome) -> Value {
    context! {
        label,
        bounds_met => format!("{:.0}%", (100.0 * outcome.bounds_met).floor()),
        sensor_to_actuator => short(outcome.sensor_to_actuator),
        late => outcome.misses_deadlines,
    }
}

fn ages(system: &System, edge: usize, outcomes: &[(&str, Outcome)]) -> Value {
    let bound = system.edges[edge].max_age;
    let widest = outcomes
        .iter()
        .map(|(_, outcome)| outcome.ages[edge])
        .fold(bound.max(Span::TICK), Span::max);
    let percent = |span: Span| (100.0 * span.share_of(widest)).round();
    let cell =
        |age: Span| context! { text => short(age), width => percent(age), stale => age > bound };
    context! {
        name => system.edge_name(edge),
        bound => bound.to_string(),
        bound_at => percent(bound),
        ages => outcomes.iter().map(|(_, outcome)| cell(outcome.ages[edge])).collect::<Value>(),
    }
}

/// Steps of about the golden angle keep neighbouring tasks apart.
fn hue(task: usize) -> usize {
    (205 + task * 137) % 360
}

/// As much of a name as fits in so many pixels.
fn fitted(name: &str, pixels: f64) -> String {
    let room = (pixels / 7.2) as usize;
    match room {
        _ if name.chars().count() <= room => name.to_owned(),
        0..3 => String::new(),
        _ => name.chars().take(room - 1).chain(['…']).collect(),
    }
}
