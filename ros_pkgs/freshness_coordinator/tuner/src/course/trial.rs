//! Measures what a new plan has done, says so, and goes back if it was wrong.

use std::sync::Arc;

use freshness_schedule_builder::plan::Plan;
use freshness_synth::{Span, Time};

use super::change::LARGE_CHANGE;
use super::{CALM, Course, Look, Stage, millis, share};
use crate::measure::Measurements;
use crate::times::change_along;

/// A trial waits for so many windows at most, for one in which the gates have kept to the plan.
const LONGEST_TRIAL: u32 = 4;
/// A new plan is wrong if the chains take this many times as long as before. Timers that waited for
/// their inputs all the time were quick and unsteady, so a plan that ends that may cost more.
const WORSE: f64 = 1.1;
const WORSE_THAN_WAITING: f64 = 1.3;

pub struct Trial {
    /// The plan to go back to, if there is one.
    old: Option<Arc<Plan>>,
    before: Measurements,
    windows: u32,
    was_worse: bool,
}

impl Trial {
    pub fn new(old: Option<Arc<Plan>>, before: Measurements) -> Self {
        Self { old, before, windows: 0, was_worse: false }
    }
}

impl Course {
    pub(super) fn review_trial(&mut self, look: &Look, trial: Trial, gating: bool, now: Time) {
        let pairs = || self.chains_in([&trial.before, &look.chains]);
        let fair = || pairs().filter(|(_, both)| both.iter().all(|measured| measured.is_on_plan));
        let total = |side: usize| fair().map(|(_, both)| both[side].usual).sum::<Span>();
        let had_waits = fair().any(|(_, [before, _])| before.has_usual_waits);
        let allowed = if had_waits { WORSE_THAN_WAITING } else { WORSE };
        let is_same_robot = pairs().all(|(chain, [before, _])| {
            share(change_along(chain, self.assumed_times(), &[&look.times]), before.usual)
                < LARGE_CHANGE
        });
        // An idle robot shows nothing of its plan, and nor does one with gating off.
        if is_same_robot && (look.chains.is_empty() || !gating) {
            self.stage = Stage::Trial(trial);
            return;
        }
        let is_worse = trial.old.is_some() && is_same_robot && share(total(1), total(0)) > allowed;
        let has_settled =
            pairs().next().is_some() && pairs().all(|(_, [_, after])| after.is_on_plan);
        let goes_on = match is_worse {
            true => !trial.was_worse,
            false => !has_settled && is_same_robot && trial.windows + 1 < LONGEST_TRIAL,
        };
        if goes_on {
            self.stage =
                Stage::Trial(Trial { windows: trial.windows + 1, was_worse: is_worse, ..trial });
            return;
        }
        // The named chains come first.
        let named = pairs().take(self.plan.system.chains.len().max(1));
        let lines = Vec::from_iter(named.map(|(chain, [before, after])| {
            format!("{}: {} ms, now {}", chain.name, millis(before.mean), millis(after.mean))
        }));
        self.news.extend(lines);
        match (trial.old, &mut self.considered) {
            (Some(old), _) if is_worse => {
                self.news.push("that plan was slower, so the one before it is put back".into());
                (self.plan, self.calm_until) = (old, now + CALM);
            }
            (_, Some(considered)) => considered.chains = look.chains.clone(),
            (_, None) => {}
        }
    }
}
