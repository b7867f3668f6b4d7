//! When the [watcher](crate::watcher) may plan, and what becomes of its plans.

use std::sync::Arc;

use anyhow::Result;
use freshness_schedule_builder::knowledge::Knowledge;
use freshness_schedule_builder::plan::Plan;
use freshness_tuner::Review;
use tracing::{info, warn};

use super::{Coordinator, Published};

impl Coordinator {
    /// Whether it has no system file, and finds the robot's chains for itself.
    pub fn is_automatic(&self) -> bool {
        match &self.plan {
            Some(plan) => plan.schedule.as_ref().is_ok_and(|schedule| schedule.is_automatic),
            None => self.settings().is_ok_and(|settings| settings.is_automatic()),
        }
    }

    /// Of several coordinators, only the one that has made the schedule in force plans. If that one has
    /// ended, the one that is left takes over.
    pub fn may_plan(&self) -> bool {
        if self.switch.is_lent() {
            return false;
        }
        let in_force =
            self.arbitration.in_force().filter(|_| self.published == Published::Schedule);
        match (&self.plan, in_force) {
            (Some(plan), Some(in_force)) => {
                let is_author = self.has_tuned || self.arbitration.is_author() || self.is_alone();
                is_author && super::is_source_of(plan, in_force)
            }
            (None, Some(_)) => self.is_automatic() && self.has_same_origin() && self.is_alone(),
            (None, None) => self.is_automatic(),
            (Some(_), None) => false,
        }
    }

    /// Whether it needs the job records. On simulated time, a file's schedule is kept.
    pub fn tunes(&self) -> Result<bool> {
        let is_automatic = self.is_automatic();
        let may_adapt = self.settings()?.adapt && (is_automatic || !self.clock.is_simulated());
        Ok(match &self.plan {
            Some(plan) => may_adapt && plan.schedule.is_ok(),
            None => is_automatic,
        })
    }

    pub fn plan(&self) -> Option<Arc<Plan>> {
        self.plan.clone()
    }

    pub fn tuners_settings(&self) -> Result<freshness_tuner::Settings> {
        let own = self.settings()?;
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let robot = freshness_estimate::Settings {
            // A plan warns of a file that cannot be read.
            knowledge: Knowledge::of_process().unwrap_or_else(|_| Knowledge::shipped()),
            ignore: self.system().map(|system| system.ignore.clone()).unwrap_or_default(),
            ..freshness_estimate::Settings::new(cores)
        };
        Ok(freshness_tuner::Settings {
            is_automatic: self.is_automatic(),
            gating: self.gating,
            placement: own.placement,
            best_effort: own.best_effort,
            switch_delay: own.switch_delay,
            robot,
        })
    }

    /// It is warned of until a review has gone well.
    pub fn tuner_has_failed(&mut self, why: &str) {
        self.tuners_findings = vec![format!("tuning has failed, and starts afresh: {why}")];
    }

    /// Drops a review if anything else has happened since the plan that it is `of` was in force.
    pub fn take_review(&mut self, of: Option<Arc<Plan>>, review: Review) {
        self.follow_gating_parameter();
        let is_current = of.as_ref().map(Arc::as_ptr) == self.plan.as_ref().map(Arc::as_ptr);
        if !is_current || !self.may_plan() {
            return;
        }
        review.news.iter().for_each(|line| info!("{line}"));
        self.tuners_findings = review.findings;
        let Some(plan) = review.plan else { return };
        match self.put_in_force(plan) {
            Ok(_) => self.has_tuned = true,
            Err(error) => warn!("a new plan was not published: {error:#}"),
        }
    }
}
