//! The edges that bring a task messages, transforms and replies, and the evidence for each.

use freshness_synth::{Span, TaskId, Via};
use freshness_trace::Observed;
use freshness_trace::origin::Jobs;
use freshness_trace::spans::{Spans, TYPICAL};
use freshness_wire::names::is_anonymous;
use freshness_wire::{CallbackKind, EndpointKind, Sample, Source};

use crate::delivery::deliveries;
use crate::memory::shared_locks;
use crate::scene::Scene;
use crate::{Edge, Evidence, Model, Purpose};

/// So many samples of a transform say which task publishes it.
const SAMPLES_ASKED: usize = 50;

/// The subscriptions whose callbacks store a topic's samples for a task: its node's, or a helper's.
pub fn storing<'a>(
    scene: &'a Scene,
    reader: &'a Observed,
    topic: &'a str,
) -> impl Iterator<Item = &'a Observed> {
    scene.callbacks.iter().filter(move |seen| {
        let is_helper = || {
            let node = scene.observations.node_of(seen);
            seen.shares_process(reader) && node.is_some_and(|node| is_anonymous(&node.node))
        };
        seen.topics.iter().any(|own| own == topic) && (seen.shares_node(reader) || is_helper())
    })
}

/// The task within whose jobs most of these samples were published.
pub fn publisher_of<'a>(
    model: &Model,
    samples: impl Iterator<Item = &'a Sample>,
) -> Option<TaskId> {
    let samples: Vec<&Sample> = samples.collect();
    let asked = || samples.iter().step_by(samples.len().div_ceil(SAMPLES_ASKED).max(1));
    let within = |id: TaskId| {
        let seen = &model.tasks[id].seen;
        let own =
            asked().filter(|sample| seen.outputs.iter().any(|topic| **topic == *sample.topic));
        own.filter(|sample| Jobs(&seen.jobs).publisher_at(sample.published).is_some()).count()
    };
    let (count, task) = (0..model.tasks.len()).map(|id| (within(id), id)).max()?;
    (count * 2 > asked().count()).then_some(task)
}

/// Adds the edges into a task.
pub fn add_edges(model: &mut Model, scene: &Scene, to: TaskId) {
    for topic in model.tasks[to].seen.topics.clone() {
        add_topic_edges(model, scene, to, &topic, Evidence::Delivery);
    }
    let mut doubtful: Vec<(String, &str)> = Vec::new();
    for topic in model.tasks[to].seen.reads() {
        let seen = &model.tasks[to].seen;
        let has = |source| samples_on(seen, &topic).any(|sample| sample.source == source);
        if has(Source::Tf) || has(Source::TfAhead) {
            add_tf_edges(model, scene, to, &topic);
        } else if has(Source::Service) {
            add_service_edges(model, scene, to, &topic);
        } else if has(Source::Polled) {
            add_topic_edges(model, scene, to, &topic, Evidence::Delivery);
        } else {
            match evidence_of_stored(model, scene, to, &topic, has(Source::Declared)) {
                Ok(evidence) => add_topic_edges(model, scene, to, &topic, evidence),
                Err(why) => doubtful.push((topic, why)),
            }
        }
    }
    note_left_out(model, to, &doubtful);
}

fn samples_on<'a>(seen: &'a Observed, topic: &'a str) -> impl Iterator<Item = &'a Sample> {
    seen.jobs.iter().flat_map(|job| &job.inputs).filter(move |sample| *sample.topic == *topic)
}

const ONLY_PUBLISHING: &str = "it is seen only as it publishes";

/// What shows that a task reads a topic that its node stores. An `Err` says why it is taken not to.
fn evidence_of_stored(
    model: &Model,
    scene: &Scene,
    id: TaskId,
    topic: &String,
    is_declared: bool,
) -> Result<Evidence, &'static str> {
    let seen = &model.tasks[id].seen;
    let siblings = || model.tasks.iter().map(|task| &task.seen).filter(|own| own.shares_node(seen));
    let is_locked_by = |reader: &Observed| {
        let mut writers = storing(scene, seen, topic).filter(|own| model.task_of(own).is_none());
        writers.any(|writer| !shared_locks(writer, reader).is_empty())
    };
    let can_read = |other: &Observed| other.publishes() && other.kind != CallbackKind::Publisher;
    if is_locked_by(seen) {
        Ok(Evidence::Lock)
    } else if is_declared {
        Ok(Evidence::Declared)
    } else if matches!(seen.kind, CallbackKind::Publisher | CallbackKind::Worker) {
        Err(ONLY_PUBLISHING)
    } else if siblings().any(is_locked_by) {
        Err("that is stored under a lock which this task does not take")
    } else if !seen.publishes() && siblings().any(can_read) {
        Err("another task of its node publishes, and this one does not")
    } else if siblings().any(|other| other.topics.contains(topic)) {
        Err("that runs another task")
    } else {
        Ok(Evidence::Assumed)
    }
}

fn note_left_out(model: &mut Model, id: TaskId, doubtful: &[(String, &str)]) {
    for alike in doubtful.chunk_by(|a, b| a.1 == b.1) {
        let (name, why) = (&model.tasks[id].name, alike[0].1);
        let topics: Vec<&str> = alike.iter().map(|(topic, _)| topic.as_str()).collect();
        let may_be_added = model.purpose == Purpose::Gating && why != ONLY_PUBLISHING;
        let (topics, advice) =
            (topics.join(", "), if may_be_added { ". Add one if it does" } else { "" });
        model.notes.push(format!("{name} may read {topics}, but has no edge on it: {why}{advice}"));
    }
}

fn add_topic_edges(
    model: &mut Model,
    scene: &Scene,
    to: TaskId,
    topic: &String,
    evidence: Evidence,
) {
    let consumer = &model.tasks[to].seen;
    let deliveries = deliveries(consumer, topic, storing(scene, consumer, topic), scene);
    let (is_trigger, usage) = (consumer.topics.contains(topic), scene.use_of(topic));
    match producers(model, scene, to, topic) {
        Ok(producers) => model.edges.extend(producers.into_iter().map(|from| Edge {
            is_trigger,
            usage,
            ..Edge::new(from, to, topic, evidence, deliveries.clone())
        })),
        Err(why) => model.note_no_edge(to, topic, &why),
    }
}

/// One edge from each task that publishes a transform which is looked up.
fn add_tf_edges(model: &mut Model, scene: &Scene, to: TaskId, topic: &str) {
    let consumer = &model.tasks[to].seen;
    let listeners = scene.callbacks.iter().filter(|seen| seen.shares_process(consumer));
    let deliveries = deliveries(consumer, topic, listeners, scene);
    // No schedule can make a transform newer that holds for a time still to come.
    let counts =
        |sample: &&Sample| sample.source == Source::Tf || model.purpose == Purpose::Measuring;
    let mut links: Vec<_> = samples_on(consumer, topic)
        .filter(counts)
        .filter_map(|sample| sample.frames.as_ref())
        .collect();
    links.sort_unstable();
    links.dedup();

    let (mut edges, mut unseen) = (Vec::<Edge>::new(), Vec::new());
    for link in links {
        let samples =
            samples_on(consumer, topic).filter(|sample| sample.frames.as_ref() == Some(link));
        match publisher_of(model, samples) {
            Some(from) if from == to || edges.iter().any(|edge| edge.from == from) => {}
            Some(from) => edges.push(Edge {
                via: Via::Tf,
                frames: Some(link.each_ref().map(|frame| frame.to_string())),
                usage: scene.use_of(topic),
                ..Edge::new(from, to, topic, Evidence::Tf, deliveries.clone())
            }),
            None => unseen.push(format!("the transform from {} to {}", link[0], link[1])),
        }
    }
    model.edges.extend(edges);
    for transform in unseen {
        model.note_no_edge(to, &transform, "no task is seen to publish it");
    }
}

/// A reply carries what the tasks of the serving node have left for it.
fn add_service_edges(model: &mut Model, scene: &Scene, to: TaskId, service: &str) {
    let serves = |seen: &Observed| {
        scene
            .observations
            .node_of(seen)
            .is_some_and(|node| node.has(EndpointKind::Service, service))
    };
    let producers: Vec<TaskId> =
        (0..model.tasks.len()).filter(|&id| id != to && serves(&model.tasks[id].seen)).collect();
    let evidence = if producers.len() == 1 { Evidence::Delivery } else { Evidence::Assumed };
    if producers.is_empty() {
        model.note_no_edge(to, service, "the node that serves it has no task");
    }
    for from in producers {
        // Nothing tells a client that the server has a new result, so it cannot wait for a late one.
        let times = &model.tasks[from].times;
        let room = times.percentile(99) - times.percentile(TYPICAL) + Span::micros(500);
        let edge = Edge::new(from, to, service, evidence, Spans::from_iter([room]));
        model.edges.push(Edge { via: Via::Service, ..edge });
    }
}

/// The other tasks that publish a topic, the fastest first. An `Err` says why there is none.
fn producers(
    model: &Model,
    scene: &Scene,
    to: TaskId,
    topic: &String,
) -> Result<Vec<TaskId>, String> {
    let publishes = |seen: &Observed| seen.outputs.contains(topic);
    let mut producers: Vec<TaskId> =
        (0..model.tasks.len()).filter(|&id| id != to && publishes(&model.tasks[id].seen)).collect();
    producers.sort_by_key(|&id| model.tasks[id].period);
    let has_publisher = || scene.nodes().any(|node| node.has(EndpointKind::Publisher, topic));
    match producers[..] {
        [] if publishes(&model.tasks[to].seen) => Err("only the task itself publishes it".into()),
        [] if scene.callbacks.iter().any(publishes) => Err("its publisher was left out".into()),
        [] if has_publisher() => Err("no task published it while it was watched".into()),
        [] => Err("no node that was started through Freshness publishes it".into()),
        _ => Ok(producers),
    }
}

/// Drops each edge whose only producer publishes in only some of its jobs. Its consumer would wait for it
/// in vain, and its age would have no bound.
pub fn drop_edges_with_gaps(model: &mut Model, scene: &Scene) {
    let has_gaps = |edge: &Edge| {
        edge.via == Via::Topic
            && model.edges_on(edge.to, &edge.topic).count() == 1
            && publishes_seldom(model, scene, edge)
    };
    let checked = (0..model.edges.len()).filter(|_| model.purpose == Purpose::Gating);
    let dropped: Vec<usize> = checked.filter(|&id| has_gaps(&model.edges[id])).collect();
    for id in dropped.into_iter().rev() {
        let Edge { from, to, topic, .. } = model.edges.remove(id);
        let why = format!("{} publishes it in only some of its jobs", model.tasks[from].name);
        model.note_no_edge(to, &topic, &why);
    }
}

fn publishes_seldom(model: &Model, scene: &Scene, edge: &Edge) -> bool {
    let producer = &model.tasks[edge.from].seen;
    let may_skip =
        scene.siblings(producer).any(|own| own.name == producer.name && own.outputs.len() > 1)
            || producer.often(4, |job| job.published_nothing);
    // Between two goals, nothing is published at all.
    let mut with_goals = (0..model.tasks.len()).filter(|&id| model.tasks[id].is_intermittent);
    let has_goals =
        with_goals.any(|id| id == edge.from || model.reached_from(id, |_| true)[edge.from]);
    let gap = |seen: &Observed| {
        let gaps = seen.gaps(|job| job.start);
        if has_goals { gaps.median() } else { gaps.mean() }
    };
    let subscription = storing(scene, &model.tasks[edge.to].seen, &edge.topic).next();
    may_skip && subscription.is_some_and(|seen| gap(seen) * 2 > gap(producer) * 3)
}
