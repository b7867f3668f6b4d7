//! Writes a draft as a system file, with comments that say where each figure comes from.

use std::time::Duration;

use freshness_document::printable;
use freshness_synth::file::{edge_line, task_line};

use super::draft::Draft;

pub fn text(draft: &Draft, duration: Duration) -> String {
    let sections = [head(draft, duration), tasks(draft), edges(draft)];
    sections.map(|lines| lines.join("\n") + "\n").join("\n")
}

fn head(Draft { system, notes, .. }: &Draft, duration: Duration) -> Vec<String> {
    let mut lines = vec![
        format!("# Written by `freshness learn`, from up to {duration:?} of the running system."),
        "# These are measurements and not worst cases: \
         learn under the heaviest load that you expect."
            .into(),
    ];
    for note in notes {
        lines.push(format!("# Note: {}", printable(note)));
    }
    lines.push("version: 1".into());
    lines.push(format!("cores: {}", system.cores));
    lines.push(format!(
        "margin: {}  # how late a timer's callback starts, nine times in ten at most",
        system.margin
    ));
    lines
}

fn tasks(Draft { system, observed, percentiles, .. }: &Draft) -> Vec<String> {
    let wcet = match percentiles.wcet {
        100 => "the longest execution time that was seen".to_owned(),
        lower => {
            format!("the {lower}th percentile, as the longest times seen leave no good schedule")
        }
    };
    let mut lines = vec![
        format!("# Each wcet is {wcet}."),
        "# Add `gate: false` to a driver that its device clocks.".into(),
        "tasks:".into(),
    ];
    for (task, seen) in observed.iter().enumerate() {
        let median = seen.executions.percentile(50).round_up(2);
        let longest = seen.executions.percentile(100).round_up(2);
        lines.push(format!("  # {} jobs: median {median}, longest {longest}", seen.jobs));
        lines.push(format!("  {}", task_line(system, task)));
    }
    lines
}

fn edges(Draft { system, percentiles, .. }: &Draft) -> Vec<String> {
    let mut lines = vec![
        format!(
            "# Each latency is the {}th percentile, \
             from publishing until the consumer has the sample.",
            percentiles.latency
        ),
        "# Each max_age is only a SUGGESTION: \
         half as much again as a schedule can reach, and room for slow jobs."
            .into(),
        "# Put in what your application needs. A task is taken to read all that its node stores."
            .into(),
        if system.edges.is_empty() { "edges: []" } else { "edges:" }.into(),
    ];
    for edge in &system.edges {
        lines.push(format!("  - {}  # suggested", edge_line(system, edge)));
    }
    lines
}
