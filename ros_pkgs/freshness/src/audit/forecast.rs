//! What a chain would take under the schedule for the file that `freshness learn` would write.
//!
//! Where that schedule decides a hop, its usual run is believed. Any other hop stays as it was measured.

use freshness_synth::usual::Usual;
use freshness_synth::{EdgeId, Robot, Schedule, Span, TaskId};

use crate::learn::{Model, Observations, Pace, Purpose, plan};
use crate::reaction::Parts;

pub struct Forecast {
    model: Model,
    robot: Robot,
    schedule: Schedule,
}

impl Forecast {
    /// Nothing if no file could be learnt.
    pub fn new(observations: &Observations, cores: usize) -> Option<Self> {
        eprintln!("Finding a schedule, for the forecast.");
        let model = Model::of(observations, cores, Purpose::Gating);
        let (robot, schedule) = plan(&model).ok()?;
        Some(Self { model, robot, schedule })
    }

    /// The `edges` are those of the model that was `measured`. There are `parts` for each of their tasks.
    pub fn reaction(&self, measured: &Model, edges: &[EdgeId], parts: &[Parts]) -> Span {
        let mut planned: Vec<Option<EdgeId>> =
            edges.iter().map(|&id| self.planned(measured, id)).collect();
        // After the last task that a gate moves, each runs on arrival as it does now.
        let is_moved = |id: &Option<EdgeId>| {
            id.is_some_and(|id| self.schedule.keeps_slots(self.model.edges[id].to))
        };
        let decided = planned.iter().rposition(is_moved).map_or(0, |last| last + 1);
        planned[decided..].fill(None);

        let usual = Usual::new(&self.robot, &self.schedule);
        let (mut total, mut first) = (Span::ZERO, 0);
        for stretch in planned.split(Option::is_none) {
            let way: Vec<EdgeId> = stretch.iter().flatten().copied().collect();
            let Parts { compute_ns, transport_ns, waiting_ns } = parts[first];
            let along = if way.is_empty() { compute_ns } else { usual.latency(&way).usual };
            total = [total, transport_ns, waiting_ns, along].into_iter().sum();
            first += way.len() + 1;
        }
        total
    }

    /// The same edge in the learnt file, if that has it and a schedule can change its wait.
    fn planned(&self, measured: &Model, id: EdgeId) -> Option<EdgeId> {
        let edge = &measured.edges[id];
        let is_same = |own: TaskId, other: TaskId| {
            self.model.tasks[own].seen.label() == measured.tasks[other].seen.label()
        };
        let mut edges = self.model.edges.iter();
        let own = edges.position(|own| {
            own.topic == edge.topic && is_same(own.from, edge.from) && is_same(own.to, edge.to)
        })?;
        (!self.is_race(own)).then_some(own)
    }

    /// Whether a subscription reads a stored sample that is set off by what sets itself off. Which comes
    /// first is then up to the executor. The schedule's run may guess that wrongly, by a whole period.
    fn is_race(&self, id: EdgeId) -> bool {
        let (model, edge) = (&self.model, &self.model.edges[id]);
        let sets_off_both = |task: TaskId| {
            let is_set_off = model.reached_from(task, |edge| model.is_trigger(edge));
            is_set_off[edge.to] && (is_set_off[edge.from] || task == edge.from)
        };
        model.tasks[edge.to].pace == Pace::Data
            && !model.is_trigger(edge)
            && (0..model.tasks.len()).any(sets_off_both)
    }
}
