//! How long each chain takes, and how long it would take stock.
//!
//! A stock timer is at a random phase, so a sample waits for it for half its period on average. The rest
//! of a chain's time is the same with gates as without. So stock is known without ever turning gating off.

use std::collections::HashMap;

use freshness_synth::Span;
use freshness_trace::spans::Spans;
use freshness_trace::{Observed, Parts, Tally, reactions};
use freshness_wire::{Chain, Schedule, Task, TaskKind};

/// A chain with fewer reactions is not measured.
const FEWEST_REACTIONS: usize = 4;
/// One in so many reactions, the longest, are left out. No plan is changed for a stall.
const STALLS: usize = 10;

/// A chain's tasks and topics, which stay the same from one plan to the next.
pub type Path = (Vec<String>, Vec<String>);
pub type Measurements = HashMap<Path, Measured>;

pub fn path_of(chain: &Chain) -> Path {
    (chain.tasks.clone(), chain.topics.clone())
}

/// One chain, over one window.
#[derive(Clone)]
pub struct Measured {
    /// The mean of all its reactions.
    pub mean: Span,
    /// The same without stalls, and with each wait that is left to chance at its mean.
    pub usual: Span,
    pub stock: Span,
    /// The hops whose waits the schedule decides.
    pub decided: Vec<Hop>,
    /// One of its timers often waits for a late input.
    pub has_usual_waits: bool,
    /// Its gates have all kept to the schedule, so the figures say how good that is. A gate does not while
    /// it has yet to find a device, or while its loop's own grid is in the way.
    pub is_on_plan: bool,
}

#[derive(Clone)]
pub struct Hop {
    /// The tasks whose releases set the pace of its producer, and of its consumer.
    pub sources: [String; 2],
    /// How much longer its samples wait than they would stock. It is negative for a gain.
    pub excess: Span,
}

impl Measured {
    /// Whether the schedule makes it clearly slower than stock.
    pub fn is_harmed(&self) -> bool {
        self.usual > self.stock + self.stock / 20
    }
}

/// A schedule, and the jobs that have run under it.
pub struct Run<'a> {
    pub schedule: &'a Schedule,
    pub jobs_of: &'a dyn Fn(&str) -> Option<&'a Observed>,
    pub is_simulated: bool,
}

impl Run<'_> {
    /// Leaves out the chains along which too little has passed.
    pub fn measure(&self, chains: &[Chain]) -> Measurements {
        chains.iter().filter_map(|chain| Some((path_of(chain), self.measured(chain)?))).collect()
    }

    fn measured(&self, chain: &Chain) -> Option<Measured> {
        let seen: Vec<&Observed> =
            chain.tasks.iter().map(|name| (self.jobs_of)(name)).collect::<Option<_>>()?;
        let mut all = reactions(&seen, &chain.topics, self.is_simulated);
        if all.len() < FEWEST_REACTIONS {
            return None;
        }
        let total = |parts: &Vec<Parts>| parts.iter().copied().sum::<Parts>().total();
        let mean = all.iter().map(total).collect::<Spans>().mean();
        all.sort_by_cached_key(total);
        let mut tally = Tally::default();
        tally.add(&all[..all.len() - all.len() / STALLS]);

        let usual = tally.mean().total();
        let is_on_plan = chain.tasks.iter().zip(&seen).all(|(name, jobs)| {
            let is_planned = self.schedule.task(name).is_some_and(|task| task.gated);
            !is_planned || !jobs.often(STALLS, |job| !job.gated)
        });
        let (decided, has_usual_waits) = Default::default();
        let mut measured =
            Measured { mean, usual, stock: usual, decided, has_usual_waits, is_on_plan };
        for (hop, parts) in tally.means().into_iter().skip(1).enumerate() {
            let ends = [hop, hop + 1].map(|end| self.schedule.task(&chain.tasks[end]));
            let (sources, consumer) = (ends.map(|end| self.source_of(end?)), ends[1]?);
            let sources = [sources[0]?, sources[1]?];
            // Where both ends run on one source's samples, no gate stands between them.
            if sources[0].name == sources[1].name || consumer.is_run_by(&chain.topics[hop]) {
                continue;
            }
            let jobs = seen[hop + 1];
            let asleep: Spans = jobs.jobs.iter().map(|job| job.blocked.max(job.awaited)).collect();
            let excess = parts.waiting_ns - asleep.mean() - consumer.cadence.period / 2;
            measured.stock -= excess;
            if self.are_in_phase(sources) {
                let sources = sources.map(|source| source.name.clone());
                measured.decided.push(Hop { sources, excess });
                measured.has_usual_waits |= self.is_gated(consumer) && jobs.is_often_late();
            } else {
                measured.usual -= excess;
            }
        }
        Some(measured)
    }

    /// The task whose releases set this one's pace.
    fn source_of<'b>(&'b self, task: &'b Task) -> Option<&'b Task> {
        let trigger_of = |task: &&Task| {
            let topic = task.trigger_topic.as_ref().filter(|_| !task.gated)?;
            self.schedule.task(&task.inputs.iter().find(|input| input.topic == *topic)?.producer)
        };
        std::iter::successors(Some(task), trigger_of).take(self.schedule.tasks.len()).last()
    }

    /// A gate may have let go, as it does while a device is not followed.
    fn is_gated(&self, task: &Task) -> bool {
        task.gated && (self.jobs_of)(&task.name).is_some_and(|seen| seen.often(2, |job| job.gated))
    }

    fn are_in_phase(&self, [a, b]: [&Task; 2]) -> bool {
        let is_placed = |task: &Task| {
            self.is_gated(task) || (task.kind == TaskKind::Device && task.follows.is_some())
        };
        a.follows == b.follows && is_placed(a) && is_placed(b) && (a.gated || b.gated)
    }
}
