//! The last few seconds of job records. Anyone may have published them.

use std::collections::HashMap;

use freshness_synth::{Span, Time};
use freshness_trace::Observations;
use freshness_wire::{Batch, Job};

/// An instant in a record is believed if it is no further than this from when the record came.
const CREDIBLE: Span = Span::secs(30);
/// A node repeats its header every second. One that has not for this long has ended.
const NODE_HAS_ENDED: Span = Span::secs(10);

#[derive(Default)]
pub struct Records {
    observations: Observations,
    /// When each node was last heard, by its instance, and the schedule that it followed then.
    heard: HashMap<u64, (Time, u64)>,
    /// When a node last took up another schedule.
    pub switched: Time,
}

fn is_credible(job: &Job, now: Time) -> bool {
    let is_short = |span: Span| (Span::ZERO..CREDIBLE).contains(&span);
    (now - job.system_finish).abs() < CREDIBLE
        && is_short(job.system_finish - job.system_start)
        && is_short(job.finish - job.start)
        && [job.blocked, job.awaited, job.tf_poll].into_iter().all(is_short)
}

impl Records {
    pub fn add(&mut self, mut batch: Batch, now: Time) {
        let schedule_id = batch.header.schedule_id;
        let before = self.heard.insert(batch.header.instance, (now, schedule_id));
        if before.is_some_and(|(_, id)| id != schedule_id) {
            self.switched = now;
        }
        batch.jobs.retain(|job| is_credible(job, now));
        for callback in &mut batch.header.callbacks {
            callback.period = callback.period.clamp(Span::ZERO, Span::LIMIT / 4);
        }
        self.observations.add(batch);
    }

    pub fn since(&self, from: Time) -> Observations {
        let mut recent = self.observations.since(from);
        recent.join_restarts();
        recent.is_simulated = recent.nodes.values().any(|node| node.use_sim_time);
        recent
    }

    /// Keeps the jobs from an instant on, and the nodes that still run.
    pub fn keep_since(&mut self, from: Time, now: Time) {
        self.heard.retain(|_, (heard, _)| (now - *heard).abs() < NODE_HAS_ENDED);
        let Observations { callbacks, nodes, .. } = &mut self.observations;
        nodes.retain(|(_, instance), _| self.heard.contains_key(instance));
        callbacks.retain(|(node, _), _| nodes.contains_key(node));
        self.observations.forget_before(from);
    }
}
