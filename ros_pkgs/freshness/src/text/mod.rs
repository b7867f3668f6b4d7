//! Schedules and launch graphs as text for people. The report shares its sentences and rows.

mod chains;

use freshness_document::printable;
use freshness_launch_graph::{LaunchGraph, Node};
use freshness_synth::explain::{self, Suggestion};
use freshness_synth::paper::demand;
use freshness_synth::placement::Placement;
use freshness_synth::verify::{Scheduler, UNBOUNDED};
use freshness_synth::{Allow, Explanation, Schedule, Slot, Span, System, TaskId};

use crate::table::table;
pub use chains::latency_rows;

const SLOTS_SHOWN: usize = 6;
/// Follows a bound in a table.
const NOT_GUARANTEED: &str = ", not guaranteed";

/// What `synth` and `check` print for a schedule.
pub fn schedule(system: &System, schedule: &Schedule) -> String {
    let kind = if schedule.is_guaranteed() { "Verified" } else { "Best-effort" };
    let mut opening = vec![format!("{kind} schedule for {}.", summary(system))];
    opening.extend(needs(system, schedule));
    let mut sections = vec![
        opening.join("\n") + "\n",
        table(["task", "period", "offset", "deadline", "slack"], task_rows(system, schedule)),
    ];
    if !system.edges.is_empty() {
        sections.push(edge_table(system, schedule));
        sections.push(chains::age_table(system, schedule));
        sections.push(table(
            ["usual latency", "worst", "bound", "chain"],
            latency_rows(system, schedule),
        ));
    }
    sections.extend(chains::feedback(system));
    let unproven = unproven(system, schedule);
    if !unproven.is_empty() {
        sections.push(format!("Not guaranteed:\n  {}\n", unproven.join("\n  ")));
    }
    sections.join("\n")
}

pub fn no_schedule(explanation: &Explanation) -> String {
    format!("{explanation}\nWith --best-effort, you get the best schedule that there is.")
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

/// In milliseconds, for a table.
pub fn millis(span: Span) -> String {
    format!("{:.2}", span.as_millis_f64())
}

/// In milliseconds, for a sentence.
pub fn about(span: Span) -> String {
    match span.as_millis_f64() {
        millis @ 9.95.. => format!("{millis:.0}"),
        millis @ 0.995.. => format!("{millis:.1}"),
        millis => format!("{millis:.2}"),
    }
}

pub fn counted(count: usize, noun: &str) -> String {
    if count == 1 { format!("1 {noun}") } else { format!("{count} {noun}s") }
}

/// What the schedule asks of the robot, in sentences: priorities, threads and holds.
pub fn needs(system: &System, schedule: &Schedule) -> Vec<String> {
    let mut sentences = Vec::new();
    if !schedule.is_guaranteed() {
        let (unproven, all) = (schedule.unproven_bounds().count(), system.bounds().count());
        sentences.push(format!("It guarantees {} of {}.", all - unproven, counted(all, "bound")));
        if schedule.is_acceptable() {
            sentences.push(
                "That is no fault: all that it lacks comes from `learn`, and not from you."
                    .to_owned(),
            );
        }
    }
    sentences.push(scheduler_needs(system, schedule));
    for overlap in schedule.needs_threads() {
        sentences.push(format!("It needs threads: {}.", overlap.describe(system)));
    }
    for (task, reason) in explain::holds(system, schedule) {
        sentences.push(format!("It holds {}: {reason}.", system.tasks[task].name));
    }
    sentences
}

fn scheduler_needs(system: &System, schedule: &Schedule) -> String {
    let what = if schedule.is_guaranteed() { "It holds" } else { "What it guarantees holds" };
    let under =
        |scheduler| format!("{what} under {scheduler}, so it needs no real-time privileges.");
    match schedule.scheduler() {
        Scheduler::Any => return under("any scheduler"),
        Scheduler::Fair => return under("fair sharing of the cores, which is Linux's default"),
        Scheduler::ByDeadline => {}
    }
    let mut sentences =
        vec!["It needs preemption: its ages hold only under a real EDF scheduler.".to_owned()];
    if Placement::new(system, schedule).is_edf {
        sentences.push("The gates' real-time priorities will do for that.".to_owned());
    } else {
        sentences.extend(explain::unknown_phases(system));
    }
    sentences.join(" ")
}

/// Each bound and each deadline that is not guaranteed, with the reason.
pub fn unproven(system: &System, schedule: &Schedule) -> Vec<String> {
    // An overload leaves many bounds unproven for one reason.
    let mut by_reason: Vec<(String, Vec<String>)> = Vec::new();
    for (bound, reason) in explain::not_guaranteed(system, schedule) {
        match by_reason.iter_mut().find(|(own, _)| *own == reason) {
            Some((_, names)) => names.push(system.bound_name(bound)),
            None => by_reason.push((reason, vec![system.bound_name(bound)])),
        }
    }
    let mut late_jobs = explain::late_jobs(system, schedule);
    late_jobs.retain(|late| by_reason.iter().all(|(reason, _)| reason != late));
    let lines =
        by_reason.into_iter().map(|(reason, names)| format!("{}: {reason}", names.join(", ")));
    lines.chain(late_jobs).collect()
}

/// What would turn a best effort into a guarantee, as a line after a schedule.
pub fn cure(allow: Option<Allow>) -> String {
    let line = |allow: Allow| {
        format!("\nChecked to meet every bound: {}\n", Suggestion::Allow(allow.words()))
    };
    allow.map(line).unwrap_or_default()
}

/// A worst case, of which there may be none.
pub fn worst(span: Span) -> String {
    if span >= UNBOUNDED / 2 { "unbounded".to_owned() } else { span.to_string() }
}

/// Each task's name, period, offsets, deadlines and slack.
pub fn task_rows(system: &System, schedule: &Schedule) -> Vec<[String; 5]> {
    (0..system.tasks.len()).map(|id| task_row(system, schedule, id)).collect()
}

fn task_row(system: &System, schedule: &Schedule, id: TaskId) -> [String; 5] {
    let task = &system.tasks[id];
    let slots = &schedule.timetable()[id].slots;
    let (offsets, deadlines) = if schedule.keeps_slots(id) {
        let device = schedule.follows(id).map(|device| &system.tasks[device].name);
        let after = device.map(|name| format!(" after {name}")).unwrap_or_default();
        (slot_list(slots, |slot| slot.offset) + &after, slot_list(slots, |slot| slot.deadline))
    } else {
        let own = if task.runs_free() {
            "any"
        } else if task.is_device() {
            "its own"
        } else {
            "on arrival"
        };
        (own.into(), "-".into())
    };
    let derived = if task.period_is_derived { " (derived)" } else { "" };
    let period = format!("{}{derived}", task.period);
    let slack = schedule.analysis().timing.tasks[id].slack();
    let slack = match slack {
        _ if slack <= -UNBOUNDED / 2 => "none".to_owned(),
        // It has no deadline to miss.
        _ if slack < Span::ZERO && !schedule.keeps_slots(id) => "-".to_owned(),
        _ => slack.to_string(),
    };
    [task.name.clone(), period, offsets, deadlines, slack]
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
        let age = schedule.worst_age(id);
        let mark = if age > edge.max_age { NOT_GUARANTEED } else { "" };
        [system.edge_name(id), worst(age), format!("{}{mark}", edge.max_age)]
    });
    table(["edge", "worst age", "bound"], rows)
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
