//! The last resort, for a chain that stays slower than stock would be.

use std::cmp::Reverse;
use std::sync::Arc;

use freshness_synth::{Span, System, Time};
use freshness_wire::Chain;

use super::{CALM, Course, Stage, millis};
use crate::Settings;
use crate::measure::{Measured, path_of};
use crate::planner::parting;

impl Course {
    /// Takes the gate off one timer that makes a chain wait. It is the one on the fewest chains, and is
    /// left where that wait is stock's mean.
    pub(super) fn let_go(
        &mut self,
        chain: &Chain,
        measured: &Measured,
        times: System,
        settings: &Settings,
        now: Time,
    ) {
        let (gated, stock) = (millis(measured.usual), millis(measured.stock));
        let slower = format!("{} takes {gated} ms gated, and would take {stock} stock", chain.name);
        let mut ends: Vec<(&String, Span)> = (measured.decided.iter())
            .filter(|hop| hop.excess > Span::ZERO)
            .flat_map(|hop| [(&hop.sources[0], hop.excess), (&hop.sources[1], -hop.excess)])
            .collect();
        let chains_through = |task: &String| {
            self.plan.measured_chains.iter().filter(|chain| chain.tasks.contains(task)).count()
        };
        ends.sort_by_key(|&(task, shift)| (chains_through(task), Reverse(shift.abs())));
        let found = ends.into_iter().find_map(|(name, shift)| {
            let task = times.tasks.iter().position(|task| {
                task.name == *name
                    && task.can_be_held()
                    && task.trigger_edges().is_empty()
                    && !task.period_is_derived
            })?;
            let mut let_go = self.let_go.clone();
            let_go.insert(name.clone(), format!("{name} is let go, since {slower}"));
            let next = settings.plan_again(&self.plan, &times, &let_go)?;
            Some((parting(&self.plan, &next, task, shift)?, next, let_go))
        });
        if let Some((step, next, let_go)) = found {
            (self.let_go, self.let_go_until) = (let_go, now + CALM);
            (self.plan, self.stage) = (Arc::new(step), Stage::Parting { next: Arc::new(next) });
        } else {
            let finding =
                format!("{slower}, but a bound or an offset in the system file needs its gates");
            self.kept.insert(path_of(chain), finding);
        }
    }
}
