//! What a chain would take under the schedule for the file that `freshness learn` would write.
//!
//! Where that schedule decides a hop, its usual run is believed. Any other hop stays as it was measured.

use freshness_synth::usual::Usual;
use freshness_synth::{EdgeId, Schedule, Span, System, TaskId};
use freshness_trace::{Observations, Parts};

use crate::{Model, Pace, Purpose, Settings, bounds, system};

/// The learnt file's model, and its schedule.
pub struct Forecast {
    model: Model,
    system: System,
    schedule: Schedule,
}

impl Forecast {
    /// Nothing if no file could be learnt. It may take seconds.
    pub fn new(observations: &Observations, settings: &Settings) -> Option<Self> {
        let model = Model::of(observations, settings, Purpose::Gating);
        let system = system::resolved(&model).ok().filter(|system| !system.tasks.is_empty())?;
        Some(Self { model, schedule: bounds::schedule(&system), system })
    }

    /// The `edges` are those of the model that was `measured`. There are `parts` for each of their tasks.
    pub fn reaction(&self, measured: &Model, edges: &[EdgeId], parts: &[Parts]) -> Span {
        let mut planned: Vec<Option<EdgeId>> =
            edges.iter().map(|&id| self.planned(measured, id)).collect();
        // After the last task that a gate moves, each runs on arrival as it does now.
        let is_moved = |id: &Option<EdgeId>| id.is_some_and(|id| self.decides_wait(id));
        let decided = planned.iter().rposition(is_moved).map_or(0, |last| last + 1);
        planned[decided..].fill(None);

        let usual = Usual::new(&self.system, &self.schedule);
        let periods: Vec<Span> =
            measured.tasks_along(edges).map(|id| measured.tasks[id].period).collect();
        let slowest_up_to =
            |task: usize| periods[..=task].iter().copied().max().unwrap_or_default();
        let (mut total, mut first) = (Span::ZERO, 0);
        for stretch in planned.split(Option::is_none) {
            let path: Vec<EdgeId> = stretch.iter().flatten().copied().collect();
            let Parts { compute_ns, transport_ns, waiting_ns } = parts[first];
            let along = if path.is_empty() { compute_ns } else { usual.latency(&path).usual };
            // A slower task passes over some samples, whatever its offset is.
            let passed_over = (slowest_up_to(first + path.len()) - slowest_up_to(first)) / 2;
            total = [total, transport_ns, waiting_ns, along, passed_over].into_iter().sum();
            first += path.len() + 1;
        }
        total
    }

    /// Whether the schedule decides how long an edge's sample waits. It does so by moving the consumer,
    /// the source of a transform that this waits for, or whatever triggers the reader of a stored sample.
    fn decides_wait(&self, id: EdgeId) -> bool {
        let (model, edge) = (&self.model, &self.model.edges[id]);
        let waits = [edge.tf_wait, model.tasks[edge.to].tf_wait];
        let matters = |&task: &TaskId| {
            task == edge.to
                || waits.iter().flatten().any(|wait| wait.source == task)
                || (!edge.is_trigger && model.reached_from(task, |edge| edge.is_trigger)[edge.to])
        };
        (0..model.tasks.len()).filter(matters).any(|task| self.schedule.keeps_slots(task))
    }

    /// The same edge in the learnt file, if that has it and a schedule can change its wait.
    fn planned(&self, measured: &Model, id: EdgeId) -> Option<EdgeId> {
        let edge = &measured.edges[id];
        let is_same = |own: TaskId, other: TaskId| {
            let (own, other) = (&self.model.tasks[own].seen, &measured.tasks[other].seen);
            own.shares_node(other) && own.name == other.name
        };
        let mut edges = self.model.edges.iter();
        let own = edges.position(|own| {
            own.topic == edge.topic && is_same(own.from, edge.from) && is_same(own.to, edge.to)
        })?;
        (!self.is_race(own)).then_some(own)
    }

    /// Whether a subscription's trigger and its stored input share an upstream task. Which comes
    /// first is then up to the executor. The schedule's run may guess that wrongly, by a whole period.
    fn is_race(&self, id: EdgeId) -> bool {
        let (model, edge) = (&self.model, &self.model.edges[id]);
        let triggers_both = |task: TaskId| {
            let is_triggered = model.reached_from(task, |edge| edge.is_trigger);
            is_triggered[edge.to] && (is_triggered[edge.from] || task == edge.from)
        };
        model.tasks[edge.to].pace == Pace::Data
            && !edge.is_trigger
            && (0..model.tasks.len()).any(triggers_both)
    }
}
