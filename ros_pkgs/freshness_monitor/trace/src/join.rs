//! Which runs of a join's callbacks are its jobs.
//!
//! A join has a callback for each of its topics. All but the last to come only store their sample, and
//! must not count: they would pair it with the others' samples of the cycle before.

use freshness_time::Time;
use freshness_wire::Job;

/// The samples that a join's last job used, by their source timestamps.
#[derive(Default)]
pub struct Join {
    used: Vec<Option<Time>>,
}

impl Join {
    /// Where the join is seen to publish, its job is the run that does. Otherwise it is the run by
    /// which every topic has had a new sample.
    pub fn is_job(&mut self, topics: &[String], run: &Job, is_seen_to_publish: bool) -> bool {
        if is_seen_to_publish {
            return !run.published_nothing;
        }
        let newest_on = |topic: &String| {
            let on_topic = run.inputs.iter().filter(|sample| *sample.topic == **topic);
            on_topic.map(|sample| sample.published).max()
        };
        let newest: Vec<Option<Time>> = topics.iter().map(newest_on).collect();
        self.used.resize(newest.len(), None);
        let are_all_new = newest.iter().zip(&self.used).all(|(new, used)| new != used);
        if are_all_new {
            self.used = newest;
        }
        are_all_new
    }
}
