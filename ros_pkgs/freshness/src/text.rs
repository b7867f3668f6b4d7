//! Schedules and launch graphs as people read them.

use freshness_document::printable;
use freshness_launch_graph::LaunchGraph;
use freshness_synth::graph::Graph;
use freshness_synth::paper::{chains, demand};
use freshness_synth::{EdgeId, Release, Schedule, Slot, Span, System, explain};

use crate::table::table;

const SLOTS_SHOWN: usize = 6;

pub fn kind(system: &System, schedule: &Schedule) -> String {
    if !schedule.needs_preemption() {
        return "It holds under any scheduler, so it needs no real-time privileges.".into();
    }
    let kind = "It needs preemption: its ages hold only under a real EDF scheduler.";
    [kind.to_owned()]
        .into_iter()
        .chain(explain::unknown_phases(system))
        .collect::<Vec<_>>()
        .join(" ")
}

pub fn summary(system: &System) -> String {
    let count =
        |count: usize, noun: &str| format!("{count} {noun}{}", if count == 1 { "" } else { "s" });
    let load = 100.0 * system.utilisation() / system.all_cores() as f64;
    let (tasks, edges) = (count(system.tasks.len(), "task"), count(system.edges.len(), "edge"));
    format!("{tasks} and {edges} on {}, {load:.0}% loaded", count(system.all_cores(), "core"))
}

pub fn path(system: &System, edges: &[EdgeId]) -> String {
    system
        .tasks_along(edges)
        .map(|task| system.tasks[task].name.as_str())
        .collect::<Vec<_>>()
        .join(" -> ")
}

/// Each task's name, period, offsets, deadlines and slack.
pub fn task_rows(system: &System, schedule: &Schedule) -> Vec<[String; 5]> {
    let tasks =
        system.tasks.iter().zip(schedule.timetable()).zip(&schedule.analysis().timing.tasks);
    let rows = tasks.enumerate().map(|(id, ((task, cadence), timing))| {
        let list = |of: fn(&Slot) -> Span| {
            let shown = cadence.slots.iter().take(SLOTS_SHOWN).map(|slot| of(slot).to_string());
            let more = (cadence.slots.len() > SLOTS_SHOWN)
                .then(|| format!("... ({} slots)", cadence.slots.len()));
            shown.chain(more).collect::<Vec<_>>().join(", ")
        };
        let (offsets, deadlines) = match task.release {
            Release::Gated if schedule.is_early(id) => ("on arrival".into(), "-".into()),
            Release::Gated => (list(|slot| slot.offset), list(|slot| slot.deadline)),
            Release::Free => ("any".into(), "-".into()),
            Release::OnArrival(_) => ("on arrival".into(), "-".into()),
        };
        let period =
            format!("{}{}", task.period, if task.period_is_derived { " (derived)" } else { "" });
        [task.name.clone(), period, offsets, deadlines, timing.slack().to_string()]
    });
    rows.collect()
}

pub fn schedule(system: &System, schedule: &Schedule) -> String {
    let mut sections = vec![
        format!("Verified schedule for {}.\n{}\n", summary(system), kind(system, schedule)),
        table(["task", "period", "offset", "deadline", "slack"], task_rows(system, schedule)),
    ];
    if !system.edges.is_empty() {
        let edge_row = |id: EdgeId| {
            [
                system.edge_name(id),
                schedule.worst_age(id).to_string(),
                system.edges[id].max_age.to_string(),
            ]
        };
        sections.push(table(["edge", "worst age", "bound"], (0..system.edges.len()).map(edge_row)));
        let dominant = chains::dominant(system, &Graph::new(system));
        let chain_rows = dominant.iter().zip(schedule.analysis_as_run().chains(system));
        let chain_rows = chain_rows.map(|(dominant, oldest)| {
            [path(system, dominant), oldest.age.to_string(), path(system, &oldest.edges)]
        });
        sections
            .push(table(["dominant chain", "sensor-to-actuator age", "reached along"], chain_rows));
    }
    sections.join("\n")
}

pub fn demand_test(system: &System, schedule: &Schedule) -> String {
    let verdict = match demand::test(system, schedule.timetable()) {
        demand::Verdict::Passes => "passes".into(),
        demand::Verdict::FailsAt(instant) => format!("fails at {instant}"),
        demand::Verdict::NotRun => "was not run, as the hyperperiod is too long".into(),
    };
    format!("\nThe paper's demand test {verdict}. The verifier does not rely on it.\n")
}

pub fn launch_graph(graph: &LaunchGraph) -> String {
    let row = |node: &freshness_launch_graph::Node| {
        let unnamed = || {
            format!(
                "{}/(named at run time)",
                node.namespace.as_deref().unwrap_or("").trim_end_matches('/')
            )
        };
        let container =
            node.container.as_ref().map(|container| format!(" in {container}")).unwrap_or_default();
        let source =
            format!("{} {}{container}", node.package.as_deref().unwrap_or("-"), node.executable);
        let remaps: Vec<String> =
            node.remaps.iter().map(|(from, to)| format!("{from}:={to}")).collect();
        [node.name.clone().unwrap_or_else(unnamed), source, remaps.join(" ")]
            .map(|cell| printable(&cell))
    };
    table(["node", "from", "remaps"], graph.nodes.iter().map(row))
}
