//! Turns the chosen callbacks into a [`System`]: its tasks, their times, and the edges between
//! them. The bounds on the edges are left loose, for [`super::bounds`] to suggest.

use freshness_synth::{Edge, Release, Span, System, Task, TaskId, Trigger};

use super::bounds::LOOSE;
use super::observe::Observed;
use super::spans::rounded;

/// For a topic whose subscription was not observed.
const ASSUMED_DELIVERY: Span = Span::millis(1);

/// How far into the tail of the measurements a system's times reach.
#[derive(Clone, Copy)]
pub struct Percentiles {
    /// Of execution times.
    pub wcet: usize,
    /// Of the delays before a callback starts.
    pub latency: usize,
}

pub struct Model<'a> {
    /// All that were observed.
    pub callbacks: &'a [&'a Observed],
    /// Those that become tasks. An index into this is a [`TaskId`].
    pub tasks: &'a [&'a Observed],
    pub cores: usize,
}

impl Model<'_> {
    pub fn system(&self, percentiles: Percentiles) -> System {
        let margin = self.margin(percentiles);
        let mut system = System { cores: self.cores, margin, ..System::default() };
        for (id, seen) in self.tasks.iter().enumerate() {
            let name = unused_name(self.preferred_name(seen), &system.tasks);
            let mut task = periodic_task(&name, seen, percentiles);
            if !seen.callback.is_timer() {
                let topic = &seen.callback.topic;
                task.trigger = Trigger::Data { edge: None, topic: Some(topic.clone()) };
                if let Some(edge) = self.edge(id, topic, percentiles) {
                    system.edges.push(edge);
                    task.period_is_derived = true;
                } else {
                    // No task sets it off, so it may run at any phase.
                    task.release = Release::Free;
                }
            }
            for topic in self.stored_inputs(seen) {
                system.edges.extend(self.edge(id, topic, percentiles));
            }
            system.tasks.push(task);
        }
        self.name_outputs(&mut system);
        system
    }

    /// How late a timer's callback starts: the median over the timers.
    fn margin(&self, percentiles: Percentiles) -> Span {
        // A driver's jobs start late because the one before was waiting, and not for want of a CPU.
        let timers =
            self.tasks.iter().filter(|seen| seen.callback.is_timer() && !seen.is_paced_by_device());
        let percentile = percentiles.latency.min(90);
        let mut delays: Vec<Span> =
            timers.map(|timer| timer.delays.percentile(percentile)).collect();
        delays.sort_unstable();
        rounded(delays.get(delays.len() / 2).copied().unwrap_or_default())
    }

    /// The tasks of a callback's node, itself among them.
    fn tasks_of_node(&self, seen: &Observed) -> Vec<&Observed> {
        self.tasks.iter().copied().filter(|task| task.node == seen.node).collect()
    }

    /// The name that it has already. Or the node's, and where that has several tasks, what sets
    /// this one apart.
    fn preferred_name(&self, seen: &Observed) -> String {
        let callback = &seen.callback;
        let node = seen.node.trim_start_matches('/');
        // A callback with no name of its own is numbered, as in `timer #1`.
        if !callback.name.contains('#') {
            callback.name.clone()
        } else if self.tasks_of_node(seen).len() == 1 {
            node.to_owned()
        } else if callback.is_timer() {
            let output = callback.outputs.first().map_or("timer", |topic| base_name(topic));
            format!("{node}.{output}")
        } else {
            format!("{node}.on_{}", base_name(&callback.topic))
        }
    }

    /// The topics that a task is taken to read from what its node has stored. Where some of a
    /// node's tasks publish, only those are taken to read.
    fn stored_inputs<'a>(&self, seen: &'a Observed) -> Vec<&'a String> {
        let siblings = self.tasks_of_node(seen);
        if !seen.publishes() && siblings.iter().any(|task| task.publishes()) {
            return Vec::new();
        }
        let triggers_a_task =
            |topic: &String| siblings.iter().any(|task| task.callback.topic == *topic);
        seen.reads.iter().filter(|topic| !triggers_a_task(topic)).collect()
    }

    /// The edge that brings a topic to a task, if exactly one other task publishes that topic.
    /// With two producers, no sample's age can be bounded by one of them.
    fn edge(&self, to: TaskId, topic: &String, percentiles: Percentiles) -> Option<Edge> {
        let is_producer =
            |&id: &TaskId| id != to && self.tasks[id].callback.outputs.contains(topic);
        let producers: Vec<TaskId> = (0..self.tasks.len()).filter(is_producer).collect();
        let [from] = producers[..] else { return None };
        let latency = rounded(self.latency(self.tasks[to], topic, percentiles));
        Some(Edge { from, to, topic: Some(topic.clone()), latency, max_age: LOOSE })
    }

    /// From publishing until the consumer has the sample. A stored one must be stored first.
    fn latency(&self, consumer: &Observed, topic: &str, percentiles: Percentiles) -> Span {
        let mut in_its_node = self.callbacks.iter().filter(|seen| seen.node == consumer.node);
        let Some(subscription) = in_its_node.find(|seen| seen.callback.topic == topic) else {
            return ASSUMED_DELIVERY;
        };
        let delivery = subscription.deliveries.percentile(percentiles.latency);
        let is_trigger = consumer.callback.topic == topic;
        if is_trigger {
            delivery
        } else {
            delivery + subscription.executions.percentile(percentiles.latency)
        }
    }

    /// A task that feeds no edge gets an `output`, by which the monitor can tell its finish.
    fn name_outputs(&self, system: &mut System) {
        for (id, seen) in self.tasks.iter().enumerate() {
            if system.edges.iter().all(|edge| edge.from != id) {
                system.tasks[id].output = seen.callback.outputs.first().cloned();
            }
        }
    }
}

/// A callback's times, as a task with no trigger yet.
fn periodic_task(name: &str, seen: &Observed, percentiles: Percentiles) -> Task {
    // A driver holds no core while it waits.
    let times = if seen.is_paced_by_device() { &seen.work } else { &seen.executions };
    let wcet = rounded(times.percentile(percentiles.wcet));
    let bcet = rounded_down(times.percentile(0));
    let period =
        if seen.callback.is_timer() { seen.callback.period } else { rounded(seen.gaps.mean()) };
    let mut task = Task::timer(name, wcet, bcet, period);
    task.node = seen.node.clone();
    if seen.is_paced_by_device() {
        task.release = Release::Free;
    }
    task
}

fn rounded_down(span: Span) -> Span {
    -(-span).round_up(2)
}

/// A topic's name without its namespace.
fn base_name(topic: &str) -> &str {
    topic.rsplit('/').next().unwrap_or_default()
}

/// `preferred`, or if a task has that name, the first free one of `preferred_2`, `preferred_3`...
fn unused_name(preferred: String, tasks: &[Task]) -> String {
    let mut name = preferred.clone();
    let mut number = 1;
    while tasks.iter().any(|task| task.name == name) {
        number += 1;
        name = format!("{preferred}_{number}");
    }
    name
}
