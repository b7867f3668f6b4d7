//! Makes a [`System`] of a model, with the measured times and no bounds yet.

use freshness_synth::{Edge, Invalid, NamedChain, Span, System, Task, TaskId, Trigger, Via};
use freshness_trace::spans::{TYPICAL, rounded, rounded_down};

use crate::model::{self, Model};
use crate::pace::Pace;

/// Stands for no bound.
pub const LOOSE: Span = Span::secs(3000);
/// The percentile of an edge's deliveries that is its `latency`.
pub const WORST_DELIVERY: usize = 99;

/// The tasks and edges in the model's order, as a file would state them.
pub fn stated(model: &Model) -> System {
    let mut system = System {
        cores: model.cores,
        margin: model.margin,
        tasks: (0..model.tasks.len()).map(|id| task(model, id)).collect(),
        edges: model.edges.iter().map(|own| edge(model, own)).collect(),
        global_names: model.global_names.clone(),
        ignore: model.ignore.clone(),
        ..System::default()
    };
    system.set_executors(|id| model.tasks[id].executor.as_deref());
    system
}

/// The same, with no gate on a task that is on no chain.
pub fn for_gating(model: &Model) -> System {
    let mut system = stated(model);
    for id in model.tasks_off_chains() {
        system.tasks[id].is_gated = false;
    }
    system
}

/// That system as the coordinator will read it, with the chains that are to be named.
pub fn resolved(model: &Model) -> Result<System, Invalid> {
    let mut system = for_gating(model).resolve()?;
    let hops = system.hops();
    for chain in model.chains.iter().filter(|chain| chain.is_to_be_named) {
        let hop = |&id: &usize| hops[&(model.edges[id].from, model.edges[id].to)];
        let (name, edges) = (chain.name.clone(), chain.edges.iter().map(hop).collect());
        system.chains.push(NamedChain { name, edges, max_age: LOOSE, is_suggested: true });
    }
    Ok(system)
}

fn task(model: &Model, id: TaskId) -> Task {
    let own = &model.tasks[id];
    let publishers = |topic: &String| model.edges_on(id, topic).count();
    let mut topics = own.seen.topics.clone();
    topics.retain(|topic| publishers(topic) > 0);
    // One that no task triggers may run at any phase. A second publisher's message must never wait.
    let is_ungated = own.pace == Pace::Device { jitter: None }
        || (own.pace == Pace::Data && topics.is_empty())
        || topics.iter().any(|topic| publishers(topic) > 1);
    if topics.is_empty() {
        topics.extend(own.seen.topics.first().cloned());
    }
    let is_triggered = model.edges.iter().any(|edge| edge.to == id && edge.is_trigger);
    // Without an edge's topic, the monitor needs another to tell its finish, and a gate its callback.
    let has_topic_edge =
        model.edges.iter().any(|edge| edge.from == id && matches!(edge.via, Via::Topic | Via::Tf));
    let time = |percent| own.times.percentile(percent);
    let period = if is_triggered { Span::ZERO } else { own.period };
    Task {
        node: own.seen.node.clone(),
        output: own.output.clone().filter(|_| !has_topic_edge),
        typical: rounded(time(TYPICAL)),
        period_is_derived: is_triggered,
        trigger: match own.pace {
            Pace::Timer => Trigger::Timer,
            Pace::Loop => Trigger::Loop,
            Pace::Device { jitter } => Trigger::Device { jitter: jitter.unwrap_or_default() },
            Pace::Data => Trigger::Data { topics, edges: Vec::new() },
        },
        is_gated: !is_ungated,
        tied_to: own.tied_to,
        max_wait: own.max_wait,
        is_intermittent: own.is_intermittent,
        tf_wait: own.tf_wait,
        ..Task::timer(&own.name, rounded(time(100)), rounded_down(time(0)), period)
    }
}

fn edge(model: &Model, own: &model::Edge) -> Edge {
    // A timer can wait for a sample, and the producer's `typical` and `margin` leave room already. To
    // allow for a slow delivery on top would make every job late for what nearly never happens.
    let is_awaited = model.tasks[own.to].pace.is_movable() && own.via != Via::Service;
    let usual = own.deliveries.percentile(if is_awaited { 50 } else { TYPICAL });
    // `margin` allows for a late start. That is in a subscription's delivery, and in a device's jitter.
    let has_start = own.is_trigger || (is_awaited && model.tasks[own.from].pace.is_device());
    let in_margin = if has_start { model.margin } else { Span::ZERO };
    Edge {
        via: own.via,
        topic: Some(own.topic.clone()).filter(|topic| !topic.is_empty()),
        frames: own.frames.clone(),
        typical_latency: rounded(usual - in_margin),
        is_suggested: true,
        tf_wait: own.tf_wait,
        ..Edge::new(own.from, own.to, rounded(own.deliveries.percentile(WORST_DELIVERY)), LOOSE)
    }
}
