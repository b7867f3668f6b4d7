//! Writes a model's system as a file, with comments that say where each figure comes from.

use std::time::Duration;

use freshness_document::printable;
use freshness_synth::System;
use freshness_synth::file::{chain_line, edge_line, head, task_line};
use freshness_trace::spans::TYPICAL;

use crate::model::{Evidence, Model, Task};
use crate::system::WORST_DELIVERY;

pub fn file(model: &Model, system: &System, warnings: &[String], duration: Duration) -> String {
    let mut lines = vec![
        format!("# Written by `freshness learn`, from up to {duration:?} of the running system."),
        "# These are measurements and not worst cases: learn under the heaviest load that you expect.".into(),
    ];
    lines.extend(
        model.notes.iter().chain(warnings).map(|note| format!("# Note: {}", printable(note))),
    );
    lines.push(
        "# The margin is how late a timer usually starts, shared among the tasks of its thread."
            .into(),
    );
    lines.extend(head(system));

    lines.push("\n# Each wcet is the longest execution time that was seen.".into());
    lines.push(format!(
        "# Offsets are planned from `typical`, which is the {TYPICAL}th percentile."
    ));
    lines.push(if model.tasks.is_empty() { "tasks: {}" } else { "tasks:" }.into());
    let off_chains = model.tasks_off_chains();
    for (id, Task { seen, times, .. }) in model.tasks.iter().enumerate() {
        let [median, longest] = [50, 100].map(|percent| times.percentile(percent).round_up(2));
        let why =
            if off_chains.contains(&id) { "; on no known chain, so only measured" } else { "" };
        lines
            .push(format!("  # {} jobs: median {median}, longest {longest}{why}", seen.jobs.len()));
        lines.push(task_line(system, id));
    }

    lines.push(format!(
        "\n# Each latency is the {WORST_DELIVERY}th percentile, from publishing until the consumer has the \
         sample, without queueing for its thread.\n\
         # Each max_age is only a SUGGESTION while it equals `suggested`: it is monitored, and nothing is \
         moved to keep it.\n\
         # Put in what your application needs. Delete an assumed edge if its task does not read it."
    ));
    lines.push(if model.edges.is_empty() { "edges: []" } else { "edges:" }.into());
    for (edge, own) in system.edges.iter().zip(&model.edges) {
        let evidence = match own.evidence {
            Evidence::Assumed => "  # assumed",
            Evidence::Lock => "  # by a lock",
            Evidence::Delivery | Evidence::Tf | Evidence::Declared => "",
        };
        lines.push(edge_line(system, edge) + evidence);
    }

    if !system.chains.is_empty() {
        let comment = "# The routes from sensors to actuators. These are lowered first, so delete those that do not matter.";
        lines.push(format!("\n{comment}\nchains:"));
        lines.extend(system.chains.iter().map(|chain| chain_line(system, chain)));
    }
    lines.join("\n") + "\n"
}
