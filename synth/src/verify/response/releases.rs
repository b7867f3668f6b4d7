//! When a task's jobs may be released, given the bounds on the tasks before it.

use super::{Responses, UNBOUNDED};
use crate::phases::Start;
use crate::{EdgeId, Span, TaskId};

/// When sample `k` of an edge is there, counted from `k` of its producer's periods.
#[derive(Clone, Copy)]
pub(super) struct Samples {
    /// The producer finishes no sooner, on the consumer's clock.
    pub made: Span,
    /// The sample has surely arrived.
    pub arrived: Span,
    pub period: Span,
}

impl Samples {
    pub fn jitter(&self) -> Span {
        self.arrived - self.made
    }

    /// The longest time between two arrivals.
    fn longest_gap(&self) -> Span {
        self.period + self.jitter()
    }
}

impl Responses<'_> {
    pub(super) fn samples(&self, id: EdgeId) -> Samples {
        let system = self.system;
        let edge = &system.edges[id];
        let producer = &self.bounds[edge.from];
        let is_held_longer = edge
            .tf_wait
            .is_some_and(|wait| self.is_later_than(wait.source, system.tf_allowance(wait.source)));
        Samples {
            made: producer.opens + system.tasks[edge.from].bcet - system.skew(edge),
            arrived: if is_held_longer {
                UNBOUNDED
            } else {
                producer.closes + system.delivery(edge)
            },
            period: system.tasks[edge.from].period,
        }
    }

    /// Its earliest and its latest release.
    pub(super) fn releases_without_wait(&self, task: TaskId) -> (Span, Span) {
        let cadence = &self.proposal.timetable[task];
        let offsets = || cadence.slots.iter().map(|slot| slot.offset);
        let triggers = || self.phases[task].triggers.iter().map(|&edge| self.samples(edge));
        let (opens, last) = match self.phases[task].start {
            Start::Slots => return (least(offsets()), greatest(offsets())),
            Start::OwnClock => {
                return (-self.system.tasks[task].jitter(), self.system.tasks[task].jitter());
            }
            Start::Arrival => (
                greatest(triggers().map(|samples| samples.made)),
                greatest(triggers().map(|samples| samples.arrived)),
            ),
            Start::MixedArrivals => whichever_comes_last(&triggers().collect::<Vec<_>>()),
            Start::DriftingArrivals => {
                let longest_gap = greatest(triggers().map(|samples| samples.longest_gap()));
                (Span::ZERO, longest_gap - cadence.period)
            }
        };
        (opens, (last + self.wait_for_faster_triggers(task)).min(UNBOUNDED))
    }

    /// A join that pairs by stamp waits for the next sample of each faster trigger.
    fn wait_for_faster_triggers(&self, task: TaskId) -> Span {
        let is_faster = |edge: &&EdgeId| !self.phases[task].triggers.contains(edge);
        let faster = self.system.tasks[task].trigger_edges().iter().filter(is_faster);
        greatest(faster.map(|&edge| self.samples(edge).longest_gap()))
    }

    /// How long a gate may keep a job waiting for an input.
    ///
    /// It waits only for a sample that is usually there by the release. So at worst it waits for
    /// the newest that could be there.
    pub(super) fn wait(&self, task: TaskId) -> Span {
        let (Start::Slots, Some(limit)) =
            (self.phases[task].start, self.proposal.wait_limits[task])
        else {
            return Span::ZERO;
        };
        let (system, cadence) = (self.system, &self.proposal.timetable[task]);
        let is_awaited =
            |&&edge: &&EdgeId| self.phases[system.edges[edge].from].is_known_to(&self.phases[task]);
        let lateness = |&edge: &EdgeId| {
            let samples = self.samples(edge);
            let step = samples.period.gcd(cadence.period);
            let leads = cadence.slots.iter().map(|slot| (slot.offset - samples.made).modulo(step));
            samples.jitter() - least(leads)
        };
        greatest(self.inputs[task].iter().filter(is_awaited).map(lateness)).clamp(Span::ZERO, limit)
    }
}

/// Any of these may be the last to come, depending on which samples the join began by pairing.
/// So the window holds each one's, with the others moved by whole periods to lie near the first.
fn whichever_comes_last(triggers: &[Samples]) -> (Span, Span) {
    let Samples { made: first, period, .. } = triggers[0];
    let near_first =
        |samples: &Samples| first + (samples.made - first + period / 2).modulo(period) - period / 2;
    let jitter = greatest(triggers.iter().map(Samples::jitter));
    (least(triggers.iter().map(near_first)), greatest(triggers.iter().map(near_first)) + jitter)
}

fn least(spans: impl Iterator<Item = Span>) -> Span {
    spans.min().unwrap_or_default()
}

fn greatest(spans: impl Iterator<Item = Span>) -> Span {
    spans.max().unwrap_or_default()
}
