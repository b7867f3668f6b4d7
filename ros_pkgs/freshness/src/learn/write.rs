//! The draft as a commented system file.

use std::time::Duration;

use freshness_document::printable;
use freshness_synth::file::{edge_line, task_line};

use super::draft::Draft;

pub fn text(
    Draft { system, observed, percentiles: (slow, late), notes }: &Draft,
    duration: Duration,
) -> String {
    let wcet = match slow {
        100 => "the longest execution time that was seen".to_owned(),
        _ => format!("the {slow}th percentile, as the longest times seen leave no good schedule"),
    };
    let mut lines = vec![
        format!("# Written by `freshness learn`, from up to {duration:?} of the running system."),
        "# These are measurements and not worst cases: learn under the heaviest load that you expect.".into(),
    ];
    lines.extend(notes.iter().map(|note| format!("# Note: {}", printable(note))));
    lines.extend([
        "version: 1".into(),
        format!("cores: {}", system.cores),
        format!(
            "margin: {}  # how late a timer's callback starts, nine times in ten at most",
            system.margin
        ),
        format!("\n# Each wcet is {wcet}."),
        "# Add `gate: false` to a driver that its device clocks.".into(),
        "tasks:".into(),
    ]);
    for (task, seen) in observed.iter().enumerate() {
        let [median, longest] =
            [50, 100].map(|percent| seen.executions.percentile(percent).round_up(2));
        lines.push(format!("  # {} jobs: median {median}, longest {longest}", seen.jobs));
        lines.push(format!("  {}", task_line(system, task)));
    }
    lines.extend([
        format!("\n# Each latency is the {late}th percentile, from publishing until the consumer has the sample."),
        "# Each max_age is only a SUGGESTION: half as much again as a schedule can reach, and room for slow jobs.".into(),
        "# Put in what your application needs. A task is taken to read all that its node stores.".into(),
        format!("edges:{}", if system.edges.is_empty() { " []" } else { "" }),
    ]);
    lines.extend(
        system.edges.iter().map(|edge| format!("  - {}  # suggested", edge_line(system, edge))),
    );
    lines.join("\n") + "\n"
}
