//! Schedules and launch graphs as text for people. The report shares its sentences and rows.

use freshness_document::printable;
use freshness_launch_graph::{LaunchGraph, Node};
use freshness_synth::graph::Graph;
use freshness_synth::paper::{chains, demand};
use freshness_synth::{EdgeId, Release, Schedule, Slot, Span, System, TaskId, explain};

use crate::table::table;

const SLOTS_SHOWN: usize = 6;

/// What `synth` and `check` print for a schedule that verifies.
pub fn schedule(system: &System, schedule: &Schedule) -> String {
    let summary = summary(system);
    let needs = scheduler_needs(system, schedule);
    let mut sections = vec![
        format!("Verified schedule for {summary}.\n{needs}\n"),
        table(["task", "period", "offset", "deadline", "slack"], task_rows(system, schedule)),
    ];
    if !system.edges.is_empty() {
        sections.push(edge_table(system, schedule));
        sections.push(chain_table(system, schedule));
    }
    sections.join("\n")
}

pub fn rejection(faults: &[String]) -> String {
    format!("The schedule does not verify:\n  {}", faults.join("\n  "))
}

pub fn summary(system: &System) -> String {
    let tasks = counted(system.tasks.len(), "task");
    let edges = counted(system.edges.len(), "edge");
    let cores = counted(system.all_cores(), "core");
    let load = 100.0 * system.utilisation() / system.all_cores() as f64;
    format!("{tasks} and {edges} on {cores}, {load:.0}% loaded")
}

fn counted(count: usize, noun: &str) -> String {
    if count == 1 { format!("1 {noun}") } else { format!("{count} {noun}s") }
}

/// What the schedule asks of the operating system's scheduler.
pub fn scheduler_needs(system: &System, schedule: &Schedule) -> String {
    if !schedule.needs_preemption() {
        return "It holds under any scheduler, so it needs no real-time privileges.".into();
    }
    let mut sentences =
        vec!["It needs preemption: its ages hold only under a real EDF scheduler.".to_owned()];
    sentences.extend(explain::unknown_phases(system));
    sentences.join(" ")
}

/// Each task's name, period, offsets, deadlines and slack.
pub fn task_rows(system: &System, schedule: &Schedule) -> Vec<[String; 5]> {
    (0..system.tasks.len()).map(|id| task_row(system, schedule, id)).collect()
}

fn task_row(system: &System, schedule: &Schedule, id: TaskId) -> [String; 5] {
    let task = &system.tasks[id];
    let slots = &schedule.timetable()[id].slots;
    let (offsets, deadlines) = match task.release {
        Release::Gated if !schedule.is_early(id) => {
            (slot_list(slots, |slot| slot.offset), slot_list(slots, |slot| slot.deadline))
        }
        Release::Gated | Release::OnArrival(_) => ("on arrival".into(), "-".into()),
        Release::Free => ("any".into(), "-".into()),
    };
    let derived = if task.period_is_derived { " (derived)" } else { "" };
    let period = format!("{}{derived}", task.period);
    let slack = schedule.analysis().timing.tasks[id].slack();
    [task.name.clone(), period, offsets, deadlines, slack.to_string()]
}

fn slot_list(slots: &[Slot], field: fn(&Slot) -> Span) -> String {
    let mut items: Vec<String> =
        slots.iter().take(SLOTS_SHOWN).map(|slot| field(slot).to_string()).collect();
    if slots.len() > SLOTS_SHOWN {
        items.push(format!("... ({} slots)", slots.len()));
    }
    items.join(", ")
}

fn edge_table(system: &System, schedule: &Schedule) -> String {
    let rows = system.edges.iter().enumerate().map(|(id, edge)| {
        [system.edge_name(id), schedule.worst_age(id).to_string(), edge.max_age.to_string()]
    });
    table(["edge", "worst age", "bound"], rows)
}

/// For each actuator, the chain of the tightest bounds, and the one that brings the oldest data.
fn chain_table(system: &System, schedule: &Schedule) -> String {
    let dominant_chains = chains::dominant(system, &Graph::new(system));
    let oldest_chains = schedule.analysis_as_run().chains(system);
    let rows = dominant_chains.iter().zip(oldest_chains).map(|(dominant, oldest)| {
        [chain(system, dominant), oldest.age.to_string(), chain(system, &oldest.edges)]
    });
    table(["dominant chain", "sensor-to-actuator age", "reached along"], rows)
}

fn chain(system: &System, edges: &[EdgeId]) -> String {
    let names: Vec<&str> =
        system.tasks_along(edges).map(|task| system.tasks[task].name.as_str()).collect();
    names.join(" -> ")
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
    table(["node", "from", "remaps"], graph.nodes.iter().map(node_row))
}

fn node_row(node: &Node) -> [String; 3] {
    let name = match &node.name {
        Some(name) => name.clone(),
        None => {
            let namespace = node.namespace.as_deref().unwrap_or("").trim_end_matches('/');
            format!("{namespace}/(named at run time)")
        }
    };
    let mut source = format!("{} {}", node.package.as_deref().unwrap_or("-"), node.executable);
    if let Some(container) = &node.container {
        source += &format!(" in {container}");
    }
    let remaps: Vec<String> =
        node.remaps.iter().map(|(from, to)| format!("{from}:={to}")).collect();
    [name, source, remaps.join(" ")].map(|cell| printable(&cell))
}
