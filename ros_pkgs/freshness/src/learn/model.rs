//! The tasks and edges that the observations show, with their measured times.

use freshness_document::printable;
use freshness_synth::{EdgeId, Span, TaskId};
use freshness_wire::CallbackKind;

use super::delivery::deliveries;
use super::observe::{Observations, Observed, time_taken};
use super::pace::{Pace, nominal};
use super::select::choose_tasks;
use super::spans::{Spans, TYPICAL, rounded};
use super::threads::{Threads, usual_thread};
use super::ties::tie_paired_sensors;
use super::waits::allow_for_long_jobs;

/// A name may have 255 bytes, and some are added to this.
const LONGEST_NAME: usize = 200;

const SIMULATED: &str = "time is simulated, and work was timed on the system clock. \
                         Make `margin` at least one step of /clock, and widen the bounds to suit.";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// It leaves out what no schedule could rely on, such as a loop that misses its rate.
    Gating,
    /// It has all that can be timed.
    Measuring,
}

pub struct Model {
    purpose: Purpose,
    pub cores: usize,
    /// How late a timer's callback starts on a thread that is free, for each task of that thread.
    pub margin: Span,
    pub tasks: Vec<Task>,
    pub edges: Vec<Edge>,
    /// The nodes and topics that are outside the robot's namespace.
    pub global_names: Vec<String>,
    /// What was left out or assumed.
    pub notes: Vec<String>,
}

pub struct Task {
    pub name: String,
    pub seen: Observed,
    pub pace: Pace,
    pub period: Span,
    /// How long its jobs held a core.
    pub times: Spans,
    /// Absent if that is its node's own.
    pub executor: Option<String>,
    pub tied_to: Option<TaskId>,
    /// Absent if half its period will do.
    pub max_wait: Option<Span>,
}

pub struct Edge {
    pub from: TaskId,
    pub to: TaskId,
    pub topic: String,
    pub deliveries: Spans,
}

impl Model {
    pub fn of(observations: &Observations, cores: usize, purpose: Purpose) -> Self {
        let mut notes = notes_on_nodes(observations, purpose);
        let chosen = choose_tasks(observations, purpose, &mut notes);
        let threads = Threads::of(observations);
        let (margin, tasks, edges, global_names) = Default::default();
        let mut model = Self { purpose, cores, margin, tasks, edges, global_names, notes };
        for seen in &chosen {
            model.add_task(seen, &chosen);
        }
        model.margin = model.margin(&threads);
        model.give_devices_nominal_periods();
        model.name_executors();
        for task in 0..model.tasks.len() {
            model.add_edges(task, observations, &threads);
        }
        model.cut_loops_of_triggers();
        tie_paired_sensors(&mut model);
        allow_for_long_jobs(&mut model);
        model
    }

    /// The edges that bring a task this topic.
    pub fn edges_on(&self, task: TaskId, topic: &str) -> impl Iterator<Item = &Edge> {
        self.edges.iter().filter(move |edge| edge.to == task && edge.topic == topic)
    }

    pub fn task_named(&self, name: &str) -> Option<&Task> {
        self.tasks.iter().find(|task| task.name == name)
    }

    /// Such as `scan to wheels`: its first topic, and what its last task publishes.
    pub fn name_of_chain(&self, edges: &[EdgeId]) -> String {
        let last = &self.tasks[self.edges[edges[edges.len() - 1]].to];
        let result = if let [only] = &last.seen.outputs[..] { only } else { &last.name };
        let [from, to] =
            [&self.edges[edges[0]].topic, result].map(|end| end.trim_start_matches('/'));
        format!("{from:.30} to {to:.30}")
    }

    /// Whether an edge's messages run its consumer.
    pub fn is_trigger(&self, edge: &Edge) -> bool {
        self.tasks[edge.to].seen.topics.contains(&edge.topic)
    }

    /// For each task, whether a path from `start` leads to it, along the edges that `are_taken`.
    pub fn reached_from(&self, start: TaskId, are_taken: impl Fn(&Edge) -> bool) -> Vec<bool> {
        let mut is_reached = vec![false; self.tasks.len()];
        let mut open = vec![start];
        while let Some(task) = open.pop() {
            for edge in self.edges.iter().filter(|edge| edge.from == task && are_taken(edge)) {
                if !is_reached[edge.to] {
                    is_reached[edge.to] = true;
                    open.push(edge.to);
                }
            }
        }
        is_reached
    }

    /// Subscriptions that set one another off have no period to take from a producer.
    fn cut_loops_of_triggers(&mut self) {
        for id in (0..self.edges.len()).rev() {
            let edge = &self.edges[id];
            if self.is_trigger(edge)
                && self.reached_from(edge.to, |edge| self.is_trigger(edge))[edge.from]
            {
                let Edge { to, topic, .. } = self.edges.remove(id);
                self.note_no_edge(to, &topic, "it closes a loop of subscriptions");
            }
        }
    }

    fn note_no_edge(&mut self, task: TaskId, topic: &str, why: &str) {
        let name = &self.tasks[task].name;
        self.notes.push(format!("{name} reads {topic}, but has no edge on it: {why}"));
    }

    fn add_task(&mut self, seen: &Observed, chosen: &[Observed]) {
        let pace = Pace::of(seen, !seen.reads().is_empty());
        let is_alone = chosen.iter().filter(|other| other.node == seen.node).count() == 1;
        let name = self.unused_name(&preferred_name(seen, is_alone));
        let note = note_on_pace(seen, pace).filter(|_| self.purpose == Purpose::Gating);
        self.notes.extend(note.map(|note| format!("{} {note}", seen.label())));
        let times = if pace.is_device() { work_without_waiting(seen) } else { seen.executions() };
        let period = pace.period(seen).clamp(Span::micros(1), Span::LIMIT / 4);
        let seen = seen.clone();
        let (executor, tied_to, max_wait) = Default::default();
        self.tasks.push(Task { name, seen, pace, period, times, executor, tied_to, max_wait });
    }

    /// `preferred`, or if a task has that name, the first free one of `preferred_2`, `preferred_3`...
    fn unused_name(&self, preferred: &str) -> String {
        let mut name = preferred.to_owned();
        let mut number = 1;
        while self.tasks.iter().any(|task| task.name == name) {
            number += 1;
            name = format!("{preferred}_{number}");
        }
        name
    }

    /// The median over the timers and loops. It is added to every task, so the tasks of one thread
    /// share its delay. In full, a large executor's would make that thread seem overloaded.
    fn margin(&self, threads: &Threads) -> Span {
        let usual_delay = |task: &Task| {
            let delays =
                task.seen.jobs.iter().map(|job| threads.not_queued(job, job.start - job.release));
            let thread = usual_thread(&task.seen);
            let is_beside = |other: &&Task| thread.is_some() && usual_thread(&other.seen) == thread;
            let sharers = self.tasks.iter().filter(is_beside).count().max(1);
            delays.collect::<Spans>().percentile(TYPICAL) / sharers as i64
        };
        let movable = self.tasks.iter().filter(|task| task.pace.is_movable());
        rounded(movable.map(usual_delay).collect::<Spans>().median())
    }

    fn give_devices_nominal_periods(&mut self) {
        let movable = self.tasks.iter().filter(|task| task.pace.is_movable());
        let mut periods: Vec<Span> = movable.map(|task| task.period).collect();
        for task in &mut self.tasks {
            if let Pace::Device { jitter: Some(jitter) } = &mut task.pace {
                task.period = nominal(task.period, &periods);
                *jitter = (*jitter).min(task.period / 2);
                periods.push(task.period);
            }
        }
    }

    /// A thread is named after its first task. A node whose tasks have one to themselves needs no name.
    fn name_executors(&mut self) {
        let threads: Vec<Option<u64>> =
            self.tasks.iter().map(|task| usual_thread(&task.seen)).collect();
        for id in 0..self.tasks.len() {
            let own = &self.tasks[id].seen;
            let shares_thread = |other: TaskId| {
                other == id || (threads[id].is_some() && threads[other] == threads[id])
            };
            let is_its_nodes = (0..threads.len())
                .all(|other| shares_thread(other) == (self.tasks[other].seen.node == own.node));
            let is_in_a_pool = threads[id].is_none() && own.kind == CallbackKind::Callback;
            if !is_its_nodes && !is_in_a_pool {
                let first = (0..id).find(|&other| shares_thread(other)).unwrap_or(id);
                self.tasks[id].executor = Some(format!("{}.thread", self.tasks[first].name));
            }
        }
    }

    fn add_edges(&mut self, to: TaskId, observations: &Observations, threads: &Threads) {
        let triggers = self.tasks[to].seen.topics.clone();
        for topic in [triggers, self.stored_inputs(to)].concat() {
            let deliveries = deliveries(&self.tasks[to].seen, &topic, observations, threads);
            match self.producers(to, &topic, observations) {
                Ok(producers) => self.edges.extend(producers.into_iter().map(|from| Edge {
                    from,
                    to,
                    topic: topic.clone(),
                    deliveries: deliveries.clone(),
                })),
                Err(why) => self.note_no_edge(to, &topic, &why),
            }
        }
    }

    /// The topics that a task is taken to read from what its node has stored. Where some of a
    /// node's tasks publish, only those are taken to read.
    fn stored_inputs(&mut self, id: TaskId) -> Vec<String> {
        let Task { name, seen, .. } = &self.tasks[id];
        let siblings = || self.tasks.iter().filter(|task| task.seen.node == seen.node);
        let can_read =
            |task: &Task| task.seen.publishes() && task.seen.kind != CallbackKind::Publisher;
        let is_passed_over = !seen.publishes() && siblings().any(can_read);
        let is_doubtful = |topic: &String| {
            is_passed_over
                || seen.kind == CallbackKind::Publisher
                || siblings().any(|task| task.seen.topics.contains(topic))
        };
        let (doubtful, stored): (Vec<_>, Vec<_>) = seen.reads().into_iter().partition(is_doubtful);
        if !doubtful.is_empty() {
            let why = match seen.kind {
                CallbackKind::Publisher => "it is seen only as it publishes",
                _ if is_passed_over => "another task of its node publishes, and this one does not",
                _ => "that runs another task",
            };
            let may_be_added =
                self.purpose == Purpose::Gating && seen.kind != CallbackKind::Publisher;
            let advice = if may_be_added { ". Add one if it does" } else { "" };
            let topics = doubtful.join(", ");
            self.notes
                .push(format!("{name} may read {topics}, but has no edge on it: {why}{advice}"));
        }
        stored
    }

    /// The other tasks that publish a topic, the fastest first. An `Err` says why there is none.
    fn producers(
        &self,
        to: TaskId,
        topic: &String,
        observations: &Observations,
    ) -> Result<Vec<TaskId>, String> {
        let publishes = |seen: &Observed| seen.outputs.contains(topic);
        let mut producers: Vec<TaskId> = (0..self.tasks.len())
            .filter(|&id| id != to && publishes(&self.tasks[id].seen))
            .collect();
        producers.sort_by_key(|&id| self.tasks[id].period);
        match producers[..] {
            [] if publishes(&self.tasks[to].seen) => {
                Err("only the task itself publishes it".into())
            }
            [] if observations.callbacks.values().any(publishes) => {
                Err("its publisher was left out".into())
            }
            [] => Err("no node that was started through Freshness publishes it".into()),
            _ if self.purpose == Purpose::Measuring => Ok(producers),
            [only] if self.publishes_seldom(only, to, topic, observations) => {
                // Its consumer would wait for it in vain, and its age would have no bound.
                Err(format!("{} publishes it in only some of its jobs", self.tasks[only].name))
            }
            _ => Ok(producers),
        }
    }

    fn publishes_seldom(
        &self,
        from: TaskId,
        to: TaskId,
        topic: &str,
        observations: &Observations,
    ) -> bool {
        let (producer, node) = (&self.tasks[from], &self.tasks[to].seen.node);
        let may_skip =
            producer.seen.outputs.len() > 1 || producer.seen.often(4, |job| job.published_nothing);
        let is_subscription = |seen: &&Observed| seen.node == *node && seen.topics == [topic];
        let subscription = observations.callbacks.values().find(is_subscription);
        let gap = |seen: &Observed| seen.gaps(|job| job.start).mean();
        may_skip && subscription.is_some_and(|seen| gap(seen) * 2 > gap(&producer.seen) * 3)
    }
}

fn notes_on_nodes(observations: &Observations, purpose: Purpose) -> Vec<String> {
    let needs_margin = observations.is_simulated && purpose == Purpose::Gating;
    let mut notes = Vec::from_iter(needs_margin.then(|| SIMULATED.to_owned()));
    for (node, notices) in &observations.notices {
        notes.extend(notices.iter().map(|notice| format!("{node}: {notice}")));
    }
    notes
}

fn note_on_pace(seen: &Observed, pace: Pace) -> Option<&'static str> {
    match (pace, seen.kind) {
        (Pace::Device { jitter: None }, _) => Some("keeps no phase, so it has `gate: false`"),
        (Pace::Device { .. }, CallbackKind::Callback | CallbackKind::RateLoop) => {
            Some("mostly waits, as on a device, so it has `trigger: device`")
        }
        (Pace::Device { .. }, CallbackKind::FreeLoop) if !seen.reads().is_empty() => {
            Some("keeps no fixed rate of its own, so it cannot be moved, and has `trigger: device`")
        }
        _ => None,
    }
}

/// A driver holds no core while it waits. That time is measured only for its longer jobs.
fn work_without_waiting(seen: &Observed) -> Spans {
    let blocked = seen.jobs.iter().filter(|job| job.blocked > Span::ZERO);
    let work: Spans = blocked.map(|job| time_taken(job) - job.blocked).collect();
    if seen.often(3, |job| job.mostly_waits(seen.period)) { work } else { seen.executions() }
}

/// The name that it has already. Or the node's, and where that has several tasks, what sets this
/// one apart.
fn preferred_name(seen: &Observed, is_alone: bool) -> String {
    let node = seen.node.trim_start_matches('/');
    let base_name = |topic: &String| topic.rsplit('/').next().unwrap_or_default().to_owned();
    // A callback with no name of its own is numbered, as in `timer #1`.
    let name = match &seen.topics[..] {
        _ if !seen.name.contains('#') && !seen.name.is_empty() => seen.name.clone(),
        _ if is_alone => node.to_owned(),
        [topic] => format!("{node}.on_{}", base_name(topic)),
        _ => format!("{node}.{}", seen.outputs.first().map_or("timer".into(), base_name)),
    };
    let mut name = if name.contains(char::is_control) { printable(&name) } else { name };
    while name.len() > LONGEST_NAME {
        name.pop();
    }
    name
}
