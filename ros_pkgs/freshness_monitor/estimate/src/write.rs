//! Writes a draft as a system file, with comments that say where each figure comes from.

use std::time::Duration;

use freshness_document::printable;
use freshness_synth::file::{mapping, quoted};
use freshness_synth::robot::{TfWait, Via};
use freshness_synth::{EdgeId, Span, TaskId};
use freshness_trace::spans::{TYPICAL, rounded, rounded_down};

use crate::draft::Draft;
use crate::pace::Pace;
use crate::{Evidence, Model, Task};

pub fn file(model: &Model, draft: &Draft, duration: Duration) -> String {
    let mut lines = vec![
        format!("# Written by `freshness learn`, from up to {duration:?} of the running system."),
        "# These are measurements and not worst cases: \
         learn under the heaviest load that you expect."
            .into(),
    ];
    for note in model.notes.iter().chain(&draft.warnings) {
        lines.push(format!("# Note: {}", printable(note)));
    }
    lines.join("\n") + "\n" + &system(model, draft)
}

/// The file without its notes.
pub fn system(model: &Model, draft: &Draft) -> String {
    let sections = [head(model), tasks(model, draft), edges(model, draft), chains(model, draft)];
    let sections = sections.iter().filter(|lines| !lines.is_empty());
    sections.map(|lines| lines.join("\n") + "\n").collect::<Vec<_>>().join("\n")
}

fn head(Model { cores, margin, global_names, ignore, .. }: &Model) -> Vec<String> {
    let mut lines = vec![
        "version: 1".into(),
        format!("cores: {cores}"),
        format!(
            "margin: {margin}  # how late a timer usually starts, shared among the tasks of its thread"
        ),
    ];
    if !global_names.is_empty() {
        lines.push(format!("global_names: {}  # the same for every robot", list(global_names)));
    }
    if !ignore.is_empty() {
        lines.push(format!("ignore: {}", list(ignore)));
    }
    lines
}

fn list<'a>(names: impl IntoIterator<Item = &'a String>) -> String {
    format!("[{}]", names.into_iter().map(|name| quoted(name)).collect::<Vec<_>>().join(", "))
}

fn tasks(model: &Model, draft: &Draft) -> Vec<String> {
    let wcet = match draft.percentiles.wcet {
        100 => "the longest execution time that was seen".to_owned(),
        lower => {
            format!("the {lower}th percentile, as the longest times seen leave no good schedule")
        }
    };
    let mut lines = vec![
        format!("# Each wcet is {wcet}."),
        format!("# Offsets are planned from `typical`, which is the {TYPICAL}th percentile."),
        if model.tasks.is_empty() { "tasks: {}" } else { "tasks:" }.into(),
    ];
    let off_chains = model.tasks_off_chains();
    for (id, Task { name, seen, times, .. }) in model.tasks.iter().enumerate() {
        let [median, longest] = [50, 100].map(|percent| times.percentile(percent).round_up(2));
        let why =
            if off_chains.contains(&id) { "; on no known chain, so only measured" } else { "" };
        lines
            .push(format!("  # {} jobs: median {median}, longest {longest}{why}", seen.jobs.len()));
        lines.push(format!("  {}: {}", quoted(name), task(model, draft, id)));
    }
    lines
}

fn task(model: &Model, draft: &Draft, id: TaskId) -> String {
    let Task {
        name,
        seen,
        pace,
        period,
        times,
        executor,
        tied_to,
        max_wait,
        tf_wait,
        is_intermittent,
        output,
    } = &model.tasks[id];
    let is_triggered = model.edges.iter().any(|edge| edge.to == id && edge.is_trigger);
    let publishers = |topic: &String| model.edges_on(id, topic).count();
    let triggers: Vec<&String> = seen.topics.iter().filter(|topic| publishers(topic) > 0).collect();
    let (trigger, jitter) = match pace {
        Pace::Timer => (None, None),
        Pace::Data => (Some("data"), None),
        Pace::Loop => (Some("loop"), None),
        Pace::Device { jitter } => (Some("device"), *jitter),
    };
    let trigger_topic = match triggers[..] {
        [] => seen.topics.first().map(|topic| quoted(topic)),
        [only] => Some(quoted(only)),
        _ => Some(list(triggers.iter().copied())),
    };
    // One that no task sets off may run at any phase. A second publisher's message must never wait.
    let is_ungated = *pace == Pace::Device { jitter: None }
        || (*pace == Pace::Data && triggers.is_empty())
        || triggers.iter().any(|topic| publishers(topic) > 1)
        || draft.ungated.contains(&id);
    // By that the monitor can tell its finish, and a gate its callback.
    let feeds_no_edge = model
        .edges
        .iter()
        .all(|edge| edge.from != id || matches!(edge.via, Via::Memory | Via::Service));
    let has_own_node = seen.node.trim_start_matches('/') != name.trim_start_matches('/');
    let time = |percent| Some(rounded(times.percentile(percent)).to_string());
    mapping([
        ("trigger", trigger.map(String::from)),
        ("trigger_topic", trigger_topic),
        ("period", (!is_triggered).then(|| period.to_string())),
        ("jitter", jitter.map(|jitter| jitter.to_string())),
        ("bcet", Some(rounded_down(times.percentile(0)).to_string())),
        ("typical", time(TYPICAL)),
        ("wcet", time(draft.percentiles.wcet)),
        ("max_wait", max_wait.map(|wait| wait.to_string())),
        ("tf_wait", tf_wait.map(|wait| tf_wait_of(model, wait))),
        ("intermittent", is_intermittent.then(|| "true".into())),
        ("node", has_own_node.then(|| quoted(&seen.node))),
        ("executor", executor.as_deref().map(quoted)),
        ("output", output.as_ref().filter(|_| feeds_no_edge).map(|topic| quoted(topic))),
        ("gate", is_ungated.then(|| "false".into())),
        ("same_offset_as", tied_to.map(|leader| quoted(&model.tasks[leader].name))),
    ])
}

fn tf_wait_of(model: &Model, TfWait { source, ahead, poll }: TfWait) -> String {
    mapping([
        ("from", Some(quoted(&model.tasks[source].name))),
        ("ahead", Some(ahead.to_string())),
        ("poll", (poll > Span::ZERO).then(|| poll.to_string())),
    ])
}

fn edges(model: &Model, draft: &Draft) -> Vec<String> {
    let mut lines = vec![
        format!(
            "# Each latency is the {}th percentile, from publishing until the consumer has the \
             sample, without queueing for its thread.",
            draft.percentiles.latency
        ),
        "# Each max_age is only a SUGGESTION: \
         half as much again as a schedule can reach, and room for slow jobs."
            .into(),
        "# Put in what your application needs. Delete an assumed edge if its task does not read it."
            .into(),
        if model.edges.is_empty() { "edges: []" } else { "edges:" }.into(),
    ];
    for id in 0..model.edges.len() {
        let evidence = match model.edges[id].evidence {
            Evidence::Assumed => "  # assumed",
            Evidence::Lock => "  # by a lock",
            Evidence::Delivery | Evidence::Tf | Evidence::Declared => "",
        };
        lines.push(format!("  - {}{evidence}", edge(model, draft, id)));
    }
    lines
}

fn edge(model: &Model, draft: &Draft, id: EdgeId) -> String {
    let edge = &model.edges[id];
    // A subscription's delivery was timed up to its start, for which `margin` allows as well.
    let in_margin = if edge.is_trigger { model.margin } else { Span::ZERO };
    let typical = rounded(edge.deliveries.percentile(TYPICAL) - in_margin);
    let via = match edge.via {
        Via::Topic => None,
        Via::Memory => Some("memory"),
        Via::Tf => Some("tf"),
        Via::Service => Some("service"),
    };
    mapping([
        ("from", Some(quoted(&model.tasks[edge.from].name))),
        ("to", Some(quoted(&model.tasks[edge.to].name))),
        ("via", via.map(String::from)),
        ("topic", (!edge.topic.is_empty()).then(|| quoted(&edge.topic))),
        ("frames", edge.frames.as_ref().map(list)),
        ("tf_wait", edge.tf_wait.map(|wait| tf_wait_of(model, wait))),
        ("typical_latency", Some(typical.to_string())),
        (
            "latency",
            Some(rounded(edge.deliveries.percentile(draft.percentiles.latency)).to_string()),
        ),
        ("max_age", Some(draft.max_ages[id].to_string())),
    ])
}

fn chains(model: &Model, draft: &Draft) -> Vec<String> {
    if draft.chains.is_empty() {
        return Vec::new();
    }
    let mut lines = vec![
        "# The routes from sensors to actuators. These are lowered first, \
         so delete those that do not matter."
            .into(),
        "chains:".into(),
    ];
    for (chain, max_age) in &draft.chains {
        let path = model.tasks_along(&chain.edges).map(|id| &model.tasks[id].name);
        let entry = mapping([
            ("name", Some(quoted(&chain.name))),
            ("path", Some(list(path))),
            ("max_age", Some(max_age.to_string())),
        ]);
        lines.push(format!("  - {entry}"));
    }
    lines
}
