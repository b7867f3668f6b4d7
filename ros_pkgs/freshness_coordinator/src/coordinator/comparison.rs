//! What the coordinator publishes while `freshness compare` has the [switch](super::switch).

use std::collections::HashSet;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, ensure};
use freshness_schedule_builder::scattered;
use freshness_time::Span;
use freshness_wire::{Mode, Schedule, Turn};
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64;
use tracing::{error, info};

use super::{Coordinator, HOW_TO_PART, another_is_in_force, is_source_of};

/// For the last schedule to reach the nodes, before the coordinator ends.
const TIME_TO_SEND: Duration = Duration::from_millis(300);

impl Coordinator {
    /// Publishes what a comparison asks for, unless that is in force already.
    pub fn compare(&mut self, id: u64, mode: Mode) -> Result<Turn> {
        // A change that has just been made must not be overwritten.
        self.follow_gating_parameter();
        if mode == Mode::AsFound {
            if self.switch.is_lent_to(id) {
                self.give_switch_back("it was over").transpose()?;
            }
            return Ok(Turn::default());
        }
        let plan = self
            .plan
            .as_ref()
            .context("the coordinator is still looking for a schedule; try again soon")?;
        let own = plan.schedule.clone().map_err(|why| anyhow!("there is no schedule: {why}"))?;
        let is_own = self.arbitration.in_force().is_some_and(|message| is_source_of(plan, message));
        ensure!(is_own || self.switch.is_lent(), another_is_in_force());
        // Another would adopt what is only lent, and keep it if this one died.
        let is_alone = self.switch.is_lent() || self.is_alone();
        ensure!(is_alone, "several coordinators are running; stop all but one. {HOW_TO_PART}");
        let chains = plan.measured_chains.clone();
        let on_chains: HashSet<&String> = chains.iter().flat_map(|chain| &chain.tasks).collect();
        let tasks = own.tasks.iter().filter(|task| on_chains.contains(&task.name));
        let longest_period = tasks.map(|task| task.cadence.period).max().unwrap_or_default();

        let was_lent = self.switch.is_lent();
        let is_new_mode = self.switch.lend(id, mode, Instant::now())?;
        if !was_lent {
            self.node.set_flag("gating", true);
        }
        if is_new_mode {
            let mut chance = Pcg64::seed_from_u64(freshness_os::system_time().as_nanos() as u64);
            let phase = |period: Span| Span::nanos(chance.random_range(0..period.as_nanos()));
            let schedule = match mode {
                Mode::Scattered => scattered(&plan.system, &own, phase),
                _ => Schedule { gating: mode == Mode::Gated, ..own },
            };
            self.publish(schedule, self.origin(), None)?;
        }
        let schedule_id = self.arbitration.in_force().map_or(0, |in_force| in_force.id);
        Ok(Turn { mode, schedule_id, longest_period, chains })
    }

    /// Puts the robot's own setting in force again, if a comparison has the switch.
    pub fn end_comparison(&mut self, why: &'static str) {
        self.follow_gating_parameter();
        if let Some(Err(error)) = self.give_switch_back(why) {
            error!("gating was not put back after the comparison: {error:#}");
        }
    }

    pub fn end_silent_comparison(&mut self) {
        if self.switch.is_overdue(Instant::now()) {
            self.end_comparison("it fell silent");
        }
    }

    /// Gives nothing if the switch was not lent.
    pub(super) fn give_switch_back(&mut self, why: &'static str) -> Option<Result<String>> {
        if !self.switch.is_lent() {
            return None;
        }
        self.switch.take_back(why);
        self.take_up_gating(self.gating);
        info!("the comparison has ended: {why}");
        let own = self.plan.as_ref()?.schedule.clone().ok()?;
        Some(self.publish(Schedule { gating: self.gating, ..own }, self.origin(), None))
    }
}

/// The nodes keep the last schedule that they have heard, so that must be the robot's own.
impl Drop for Coordinator {
    fn drop(&mut self) {
        if self.switch.is_lent() {
            self.end_comparison("the coordinator is ending");
            std::thread::sleep(TIME_TO_SEND);
        }
    }
}
