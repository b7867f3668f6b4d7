//! Lines up timers along chains, so that each starts just as its input usually arrives.
//!
//! Tasks whose phases to one another are settled form a *cluster*. An edge between two clusters
//! joins them, by shifting one until the edge's sample no longer waits. An edge within a cluster
//! has to take the phase that it finds, so the most important edges come first.
//!
//! A cluster that holds a device cannot shift, and the timers that join it follow that device. Two
//! such clusters never join: where two devices meet, the more important chain has the timer.
//!
//! A wait for a transform joins clusters too: the source is shifted to start just late enough.
//!
//! A cluster that is left over follows the device whose tasks it shares a thread with. On a clock of
//! its own it would drift through them, and on that one it can be put where the thread is free.

use crate::phases::{Phase, phases};
use crate::proposal::Proposal;
use crate::{Cadence, EdgeId, Span, System, TaskId, TfWait, Trigger};

/// What holds a cluster in place.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Anchor {
    /// Nothing, so far.
    None,
    /// An offset that the user has pinned.
    RosTime,
    Device(TaskId),
    /// A phase that no gate can know.
    Unknown,
}

struct Clusters<'a> {
    system: &'a System,
    phases: Vec<Phase>,
    /// For each task, when its job 0 usually starts.
    starts: Vec<Span>,
    /// For each task, how much sooner than that it may start.
    leads: Vec<Span>,
    /// For each task, a position in `members` and `anchors`.
    cluster_of: Vec<usize>,
    members: Vec<Vec<TaskId>>,
    anchors: Vec<Anchor>,
}

/// `paths` are in order of importance.
pub fn align(system: &System, paths: &[impl AsRef<[EdgeId]>]) -> Proposal {
    let mut proposal = Proposal::unplanned(system);
    let order = system.trigger_order();
    let mut clusters = Clusters::new(system, phases(system, &proposal));
    for &task in &order {
        clusters.settle_triggers(task);
    }
    // A held subscription, and a bound below a period, work at no other phase.
    let needs_phase = |&id: &EdgeId| {
        let edge = &system.edges[id];
        let is_tight = edge.max_age < system.tasks[edge.from].period + system.cost(edge.to);
        is_tight || system.is_trigger(id)
    };
    for edge in (0..system.edges.len()).filter(needs_phase) {
        if !clusters.is_trigger(edge) {
            clusters.line_up(&[edge]);
        }
    }
    for path in paths {
        clusters.line_up(path.as_ref());
    }
    for edge in 0..system.edges.len() {
        clusters.line_up(&[edge]);
    }

    for tasks in system.tasks_by_executor() {
        clusters.share_device(&tasks);
    }

    let inputs = system.inputs();
    for (id, task) in system.tasks.iter().enumerate() {
        if !task.can_be_held() || proposal.on_arrival[id] {
            continue;
        }
        let pin = system.tasks[system.leader(id)].pinned_offset;
        let offset = pin.unwrap_or(clusters.starts[id].modulo(task.period));
        proposal.timetable[id] = Cadence::fixed(task.period, offset, offset + task.period);
        if let Anchor::Device(device) = clusters.anchors[clusters.cluster_of[id]] {
            proposal.follows[id] = Some(device);
        }
        proposal.wait_limits[id] =
            (!inputs[id].is_empty()).then(|| system.tasks[id].allowed_wait());
    }
    proposal
}

impl<'a> Clusters<'a> {
    /// Each task is by itself, or with the one that it is tied to.
    fn new(system: &'a System, phases: Vec<Phase>) -> Self {
        let count = phases.len();
        let anchor = |(id, task): (TaskId, &crate::Task)| match task.trigger {
            _ if task.runs_free() => Anchor::Unknown,
            Trigger::Device { .. } => Anchor::Device(system.leader(id)),
            _ if task.pinned_offset.is_some() => Anchor::RosTime,
            _ => Anchor::None,
        };
        let start =
            |task: TaskId| system.tasks[task].pinned_offset.unwrap_or(system.tasks[task].jitter());
        let mut clusters = Self {
            system,
            phases,
            starts: (0..count).map(start).collect(),
            leads: (0..count).map(|task| system.tasks[task].jitter() * 2).collect(),
            cluster_of: (0..count).collect(),
            members: (0..count).map(|task| vec![task]).collect(),
            anchors: system.tasks.iter().enumerate().map(anchor).collect(),
        };
        for task in 0..count {
            let leader = system.leader(task);
            clusters.join(leader, task, clusters.starts[leader] - clusters.starts[task]);
        }
        clusters
    }

    fn arrival(&self, edge: EdgeId) -> Span {
        let producer = self.system.edges[edge].from;
        self.starts[producer] + self.system.usual_cost(producer) + self.system.usual_delivery(edge)
    }

    /// Puts a task that runs on arrival with its triggers, and makes those of a join come together.
    fn settle_triggers(&mut self, task: TaskId) {
        let system = self.system;
        let triggers = self.phases[task].triggers.clone();
        let Some(&first) = triggers.first() else { return };
        let producer = |edge: EdgeId| system.edges[edge].from;
        let period = system.tasks[task].period;
        for &edge in &triggers[1..] {
            self.join(producer(first), producer(edge), self.arrival(first) - self.arrival(edge));
            let keeps_pace = system.tasks[producer(edge)].period == period;
            if !keeps_pace || !self.are_settled(producer(first), producer(edge)) {
                self.anchors[self.cluster_of[task]] = Anchor::Unknown;
                return;
            }
        }
        let earliest = |&edge: &EdgeId| {
            let from = producer(edge);
            self.starts[from] - self.leads[from] + system.tasks[from].bcet
                - system.skew(&system.edges[edge])
        };
        let earliest = triggers.iter().map(earliest).max().unwrap_or_default();
        self.starts[task] =
            triggers.iter().map(|&edge| self.arrival(edge)).max().unwrap_or_default();
        self.leads[task] = self.starts[task] - earliest;
        self.absorb(self.cluster_of[producer(first)], self.cluster_of[task], Span::ZERO);
    }

    /// Follows one sample along a path, and has each task read it as it arrives, where that is
    /// still open. Among several jobs of a faster task, that picks the one which passes it on.
    fn line_up(&mut self, path: &[EdgeId]) {
        let system = self.system;
        // How much later than the present task's job 0 the job that has the sample is, with all
        // waits for transforms so far.
        let mut later = Span::ZERO;
        for &id in path {
            let (from, to) = (system.edges[id].from, system.edges[id].to);
            later += self.sleep(from, later);
            later += self.hold(id, later);
            if self.is_trigger(id) {
                continue;
            }
            let unread = |clusters: &Self| {
                clusters.starts[to] - clusters.leads[to] - clusters.arrival(id) - later
            };
            self.join(from, to, -unread(self));
            let period = system.tasks[to].period;
            later = period * (-unread(self)).div_ceil(period);
        }
        if let Some(last) = system.tasks_along(path).last() {
            self.sleep(last, later);
        }
    }

    fn is_trigger(&self, edge: EdgeId) -> bool {
        self.phases[self.system.edges[edge].to].triggers.contains(&edge)
    }

    /// Places the transform for which a task sleeps, `later` than its job 0. Gives the sleep.
    fn sleep(&mut self, task: TaskId, later: Span) -> Span {
        let Some(wait) = self.system.tasks[task].tf_wait else { return Span::ZERO };
        self.place_transform(task, wait, later, self.system.tf_delivery(task))
    }

    /// The same for a sample that is held. Gives what that adds to its usual delivery.
    fn hold(&mut self, edge: EdgeId, later: Span) -> Span {
        let Some(wait) = self.system.edges[edge].tf_wait else { return Span::ZERO };
        let producer = self.system.edges[edge].from;
        let published = later + self.system.usual_cost(producer);
        self.place_transform(producer, wait, published, Span::ZERO) - wait.least()
    }

    /// Has a source start just late enough for a wait that begins `after` the start of a task's
    /// job 0, where that is still open. Gives the length of the wait.
    fn place_transform(&mut self, task: TaskId, wait: TfWait, after: Span, delivery: Span) -> Span {
        let (source, period) = (wait.source, self.system.tasks[wait.source].period);
        let soonest = wait.ahead + self.leads[source] + self.system.usual_cost(source) + delivery;
        if soonest + period <= Span::ZERO {
            // The transform is there already, at any phase.
            return Span::ZERO;
        }
        let gap = |clusters: &Self| {
            let needed = clusters.starts[task] + after + wait.ahead;
            clusters.starts[source] - clusters.leads[source] - needed
        };
        self.join(task, source, -gap(self));
        let is_known = self.are_settled(task, source);
        wait.rounded(soonest + if is_known { gap(self).modulo(period) } else { period / 2 })
    }

    /// Gives the first device that one of these tasks keeps to, to each of them that nothing holds.
    fn share_device(&mut self, tasks: &[TaskId]) {
        let mut anchors = tasks.iter().map(|&task| self.anchors[self.cluster_of[task]]);
        let Some(device) = anchors.find(|anchor| matches!(anchor, Anchor::Device(_))) else {
            return;
        };
        for &task in tasks {
            let anchor = &mut self.anchors[self.cluster_of[task]];
            if *anchor == Anchor::None {
                *anchor = device;
            }
        }
    }

    fn are_settled(&self, a: TaskId, b: TaskId) -> bool {
        let (a, b) = (self.cluster_of[a], self.cluster_of[b]);
        a == b
            || (self.anchors[a] == self.anchors[b]
                && matches!(self.anchors[a], Anchor::RosTime | Anchor::Device(_)))
    }

    /// Moves `b` by `shift` against `a` and joins their clusters, if one of them can move.
    fn join(&mut self, a: TaskId, b: TaskId, shift: Span) {
        let (a, b) = (self.cluster_of[a], self.cluster_of[b]);
        match (self.anchors[a], self.anchors[b]) {
            _ if a == b => {}
            (Anchor::Unknown, _) | (_, Anchor::Unknown) => {}
            (Anchor::None, Anchor::None) if self.members[a].len() < self.members[b].len() => {
                self.absorb(b, a, -shift)
            }
            (_, Anchor::None) => self.absorb(a, b, shift),
            (Anchor::None, _) => self.absorb(b, a, -shift),
            _ => {}
        }
    }

    fn absorb(&mut self, kept: usize, moved: usize, shift: Span) {
        for task in std::mem::take(&mut self.members[moved]) {
            self.starts[task] += shift;
            self.cluster_of[task] = kept;
            self.members[kept].push(task);
        }
    }
}
