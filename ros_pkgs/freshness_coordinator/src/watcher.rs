//! Feeds the [tuner](freshness_tuner) with job records, in rounds.
//!
//! Each round runs on a thread of its own, since a review may take a search and the off switch must be
//! answered meanwhile.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;
use freshness_os::system_time;
use freshness_ros::{Node, Subscription, convert, topics};
use freshness_schedule_builder::plan::Plan;
use freshness_tuner::{Review, Tuner};
use r2r::freshness_msgs::msg::JobRecords;
use tokio::task::{JoinError, JoinSet};

use crate::coordinator::Coordinator;

/// Records wait in their queue between rounds. It is no multiple of a usual period.
pub const ROUND: Duration = Duration::from_millis(233);
const QUEUE_DEPTH: usize = 2_000;
/// Reviews take at most one part in this of the time, however large the robot is.
const SHARE_OF_TIME: u32 = 20;

pub struct Watcher {
    node: Node,
    /// Absent while there is nothing to tune.
    records: Option<Subscription<JobRecords>>,
    /// The same, and while a round has it.
    tuner: Option<Tuner>,
    running: JoinSet<Round>,
    rests_until: Instant,
}

/// A round that has ended.
pub struct Round {
    tuner: Tuner,
    /// With the plan that was in force.
    review: Option<(Option<Arc<Plan>>, Review)>,
    took: Duration,
}

impl Watcher {
    pub fn new(node: Node) -> Self {
        Self {
            node,
            records: None,
            tuner: None,
            running: JoinSet::new(),
            rests_until: Instant::now(),
        }
    }

    /// Does nothing while the last round is running.
    pub fn start_round(&mut self, coordinator: &Coordinator) -> Result<()> {
        if !self.running.is_empty() {
            return Ok(());
        }
        if !coordinator.tunes()? {
            (self.records, self.tuner) = (None, None);
            return Ok(());
        }
        if self.records.is_none() {
            let (topic, qos) = (topics::own(topics::JOBS), topics::queued(QUEUE_DEPTH));
            self.records = Some(Subscription::new(&self.node, &topic, qos, None)?);
        }
        let mut tuner = match self.tuner.take() {
            Some(tuner) => tuner,
            None => Tuner::new(coordinator.tuners_settings()?),
        };
        let mut in_force = None;
        if tuner.is_due(system_time()) && Instant::now() >= self.rests_until {
            if coordinator.may_plan() {
                (tuner.settings, in_force) =
                    (coordinator.tuners_settings()?, Some(coordinator.plan()));
            } else {
                tuner.skip_to(system_time());
            }
        }
        let messages = Vec::from_iter(self.records.iter().flat_map(Subscription::drain));
        self.running.spawn_blocking(move || {
            let (began, now) = (Instant::now(), system_time());
            messages.into_iter().for_each(|(message, _)| tuner.add(convert::batch(message), now));
            let review = in_force.map(|plan| (plan.clone(), tuner.review(plan.as_ref(), now)));
            Round { tuner, review, took: began.elapsed() }
        });
        Ok(())
    }

    /// The end of the round that is running, if one is.
    pub async fn next(&mut self) -> Option<Result<Round, JoinError>> {
        self.running.join_next().await
    }

    pub fn finish_round(&mut self, round: Result<Round, JoinError>, coordinator: &mut Coordinator) {
        let Round { tuner, review, took } = match round {
            Ok(round) => round,
            Err(error) => return coordinator.tuner_has_failed(&error.to_string()),
        };
        self.tuner = Some(tuner);
        if let Some((of, review)) = review {
            // A new plan has taken a search, and is to be judged soon.
            if review.plan.is_none() {
                self.rests_until = Instant::now() + took * SHARE_OF_TIME;
            }
            coordinator.take_review(of, review);
        }
    }
}
