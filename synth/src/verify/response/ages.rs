//! The age on each edge, from the windows of its two tasks.

use super::{Responses, UNBOUNDED};
use crate::phases::Start;
use crate::verify::fault::Fault;
use crate::{EdgeId, Span, TaskId};

impl Responses<'_> {
    /// The worst age on an edge.
    pub fn age(&self, id: EdgeId) -> Span {
        let edge = &self.system.edges[id];
        let (consumer, phase) = (&self.bounds[edge.to], &self.phases[edge.to]);
        if !consumer.is_bounded() || self.samples(id).arrived >= UNBOUNDED {
            return UNBOUNDED;
        }
        if phase.start == Start::Arrival && phase.triggers.contains(&id) {
            return if self.system.tasks[edge.to].is_join() {
                consumer.closes - self.samples(id).made
            } else {
                edge.latency + consumer.response
            };
        }
        // A later start makes the sample older, until the next one is there to replace it.
        let samples = self.samples(id);
        let later_start = consumer.closes - consumer.response - consumer.opens;
        let unread = (self.longest_unread(id) + later_start.max(Span::ZERO)).min(samples.period);
        samples.jitter() + unread + consumer.response
    }

    /// How long the newest sample that is sure to be there has been so, as the consumer's window opens.
    fn longest_unread(&self, id: EdgeId) -> Span {
        let system = self.system;
        let (edge, samples) = (&system.edges[id], self.samples(id));
        if !self.phases[edge.from].is_known_to(&self.phases[edge.to]) {
            return samples.period;
        }
        let step = samples.period.gcd(system.tasks[edge.to].period);
        samples.period - step + (self.bounds[edge.to].opens - samples.arrived).modulo(step)
    }

    /// A held subscription loses a job if the job before may have taken its sample.
    pub(super) fn starvation(&self, task: TaskId) -> Option<Fault> {
        let spec = &self.system.tasks[task];
        let edge =
            *spec.trigger_edges().first().filter(|_| self.phases[task].start == Start::Slots)?;
        let bounds = &self.bounds[task];
        let made = bounds.opens - self.longest_unread(edge) - self.samples(edge).jitter();
        let previous_start = bounds.closes - spec.wcet - spec.period;
        let by = (previous_start - made + Span::TICK).min(UNBOUNDED);
        (by > Span::ZERO).then_some(Fault::NoNewSample { edge, by })
    }
}
