//! Self-contained HTML pages: that of `freshness report`, and that of `freshness audit --output`.
//!
//! The modules here only work out numbers and labels. All markup is in the templates, which escape
//! every value, so users' names stay text. `page.html` has what the two pages share.

mod ages;
mod arrows;
mod bars;
mod graph;
mod layout;
mod style;
mod timeline;

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use freshness_synth::chains::Graph;
use freshness_synth::paper::chains;
use freshness_synth::{Schedule, System};
use minijinja::{Environment, Value, context};

use crate::audit::{Audit, Chain};
use crate::text;

/// It is the `.html` in these names that turns escaping on.
const TEMPLATES: [(&str, &str); 4] = [
    ("page.html", include_str!("page.html")),
    ("parts.html", include_str!("parts.html")),
    ("schedule.html", include_str!("schedule.html")),
    ("audit.html", include_str!("audit.html")),
];
/// Every page has this within its first `HEAD_BYTES`.
const SIGNATURE: &str = r#"<meta name="generator" content="freshness report">"#;
const HEAD_BYTES: u64 = 120;

/// Whether writing to this path would lose nothing but an earlier page.
pub fn may_replace(path: &Path) -> bool {
    let has_content = std::fs::metadata(path).is_ok_and(|file| file.is_file() && file.len() > 0);
    !has_content || read_head(path).is_ok_and(|head| head.contains(SIGNATURE))
}

fn read_head(path: &Path) -> io::Result<String> {
    io::read_to_string(File::open(path)?.take(HEAD_BYTES))
}

/// Without a schedule, the page has the explanation, the graph and the baselines.
pub fn of_schedule(
    title: &str,
    system: &System,
    result: &Result<Schedule, String>,
) -> Result<String, minijinja::Error> {
    let schedule = result.as_ref().ok();
    let columns = ages::columns(system, schedule);
    let age_rows = (0..system.edges.len()).map(|edge| ages::row(system, edge, &columns));
    let planned = schedule.map(|schedule| bars::planned(system, schedule)).unwrap_or_default();
    let mut verdicts = vec![verdict_on_bounds(schedule).to_owned()];
    verdicts.extend(planned.first().map(bars::Bar::sentence));
    let dominant = chains::dominant(system, &Graph::of(system)).concat();

    render(
        "schedule.html",
        context! {
            title,
            verdicts,
            summary => format!("{}.", text::summary(system)),
            needs => schedule.map(|schedule| text::needs(system, schedule).join(" ")),
            unproven => schedule.map(|schedule| text::unproven(system, schedule)),
            bars => bars::drawing(&planned),
            latencies => schedule.map(|schedule| text::latency_rows(system, schedule)),
            failure => result.as_ref().err(),
            graph => graph::drawing(system, &dominant),
            timeline => schedule.map(|schedule| timeline::drawing(system, schedule)),
            tasks => schedule.map(|schedule| text::task_rows(system, schedule)),
            methods => columns.iter().map(ages::summary).collect::<Value>(),
            edges => age_rows.collect::<Value>(),
        },
    )
}

fn verdict_on_bounds(schedule: Option<&Schedule>) -> &'static str {
    match schedule.map(Schedule::is_guaranteed) {
        Some(true) => "The schedule guarantees every bound.",
        Some(false) => "The schedule is a best effort: not every bound is guaranteed.",
        None => "There is no verified schedule.",
    }
}

pub fn of_audit(audit: &Audit) -> Result<String, minijinja::Error> {
    let name = audit.recording.as_ref().and_then(|path| Path::new(path).file_name());
    let measured: Vec<bars::Bar> = audit.chains.iter().map(bars::measured).collect();
    render(
        "audit.html",
        context! {
            title => name.map_or("An audit of the running robot".into(), |name| format!("An audit of {}", name.display())),
            verdicts => audit.verdicts(),
            summary => audit.summary(),
            warnings => audit.warnings,
            next_why => audit.next().why,
            next_command => audit.next().command,
            bars => bars::drawing(&measured),
            hops => audit.chains.iter().map(Chain::section).collect::<Vec<_>>(),
            sections => audit.sections(),
            graph => audit.graph.as_ref().map(|(system, first_chain)| graph::drawing(system, first_chain)),
        },
    )
}

fn render(name: &str, values: Value) -> Result<String, minijinja::Error> {
    let mut environment = Environment::new();
    environment.set_trim_blocks(true);
    for (name, text) in TEMPLATES {
        environment.add_template(name, text)?;
    }
    environment.get_template(name)?.render(values)
}
