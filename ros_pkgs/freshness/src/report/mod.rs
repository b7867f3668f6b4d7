//! `freshness report`: one self-contained HTML page.
//!
//! The modules here only work out numbers and labels. All markup is in `page.html`, which escapes
//! every value, so users' names stay text.

mod ages;
mod graph;
mod style;
mod timeline;

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use freshness_synth::{Robot, Schedule};
use minijinja::{Environment, Value, context};

use crate::text;

const TEMPLATE: &str = include_str!("page.html");
/// Every report has this within its first `HEAD_BYTES`.
const SIGNATURE: &str = r#"<meta name="generator" content="freshness report">"#;
const HEAD_BYTES: u64 = 120;

/// Whether writing to this path would lose nothing but an earlier report.
pub fn may_replace(path: &Path) -> bool {
    let has_content = std::fs::metadata(path).is_ok_and(|file| file.is_file() && file.len() > 0);
    !has_content || read_head(path).is_ok_and(|head| head.contains(SIGNATURE))
}

fn read_head(path: &Path) -> io::Result<String> {
    io::read_to_string(File::open(path)?.take(HEAD_BYTES))
}

/// Without a schedule, the page has the explanation, the graph and the baselines.
pub fn page(
    title: &str,
    robot: &Robot,
    result: &Result<Schedule, String>,
) -> Result<String, minijinja::Error> {
    let (system, schedule) = (&robot.system, result.as_ref().ok());
    let columns = ages::columns(robot, schedule);
    let age_rows = (0..system.edges.len()).map(|edge| ages::row(system, edge, &columns));

    let mut environment = Environment::new();
    environment.set_trim_blocks(true);
    // It is the `.html` in this name that turns escaping on.
    environment.add_template("page.html", TEMPLATE)?;
    environment.get_template("page.html")?.render(context! {
        title,
        summary => text::summary(system),
        needs => schedule.map(|schedule| text::needs(robot, schedule).join(" ")),
        doubts => schedule.map(|schedule| text::doubts(robot, schedule)),
        latencies => schedule.map(|schedule| text::latency_rows(robot, schedule)),
        failure => result.as_ref().err(),
        graph => graph::drawing(robot),
        timeline => schedule.map(|schedule| timeline::drawing(robot, schedule)),
        tasks => schedule.map(|schedule| text::task_rows(robot, schedule)),
        methods => columns.iter().map(ages::summary).collect::<Value>(),
        edges => age_rows.collect::<Value>(),
    })
}
