//! Makes the plans that the tuner tries. None gives up anything that the user has asked for.

use std::collections::BTreeMap;

use freshness_estimate::suggest;
use freshness_schedule_builder::plan::{Fallback, Plan};
use freshness_schedule_builder::ungated;
use freshness_synth::{Leeway, Options, Release, Span, System, best_effort, stored};

use crate::Settings;

/// The timers that run without a gate, though their system has one on them. Each name has the reason.
pub type LetGo = BTreeMap<String, String>;

impl Settings {
    /// A plan for a system that has been learnt. Its bounds are suggested anew.
    pub(crate) fn plan_learnt(&self, system: System, options: Options) -> Plan {
        let found = best_effort(&system, options, &mut |_| {}).schedule;
        let in_force = &stored::releases(&system, &found);
        let mut plan = self.plan_of(suggest(system, &found), in_force, Leeway::None);
        if let Ok(schedule) = &mut plan.schedule {
            schedule.is_automatic = true;
        }
        plan
    }

    fn plan_of(&self, system: System, in_force: &[Release], leeway: Leeway) -> Plan {
        let options = Options { in_force, leeway, ..Options::default() };
        Plan::of(system, options, Fallback::BestEffort, self.placement)
    }

    /// A plan for other `times`, from the one in force. Gives nothing if it would lose a guarantee
    /// that still holds with those times.
    pub(crate) fn plan_again(&self, old: &Plan, times: &System, let_go: &LetGo) -> Option<Plan> {
        let (system, in_force) =
            (times.without_gates(|task| let_go.contains_key(&task.name)), &old.releases);
        let keeps_intent = system.tasks.iter().zip(&times.tasks).all(|(new, old)| {
            (new.pinned_offset, new.tied_to, new.period)
                == (old.pinned_offset, old.tied_to, old.period)
        });
        if !keeps_intent {
            return None;
        }
        if self.is_automatic {
            let options = Options { in_force, leeway: Leeway::Little, ..Options::default() };
            return Some(Plan { system: old.system.clone(), ..self.plan_learnt(system, options) });
        }
        let unmoved = self.plan_of(times.clone(), in_force, Leeway::None);
        let mut plan = self.plan_of(system, in_force, Leeway::Little);
        let may_be_best_effort = self.best_effort && !unmoved.is_acceptable;
        if !plan.unproven.is_subset(&unmoved.unproven)
            || !(plan.is_acceptable || may_be_best_effort)
        {
            return None;
        }
        // The monitor and the gates go on holding each job to the file's own worst cases.
        for (task, stated) in
            plan.schedule.as_mut().ok()?.tasks.iter_mut().zip(ungated(&old.system).tasks)
        {
            task.wcet = stated.wcet;
            for (input, stated) in task.inputs.iter_mut().zip(stated.inputs) {
                input.latency = stated.latency;
            }
        }
        Some(Plan { system: old.system.clone(), ..plan })
    }
}

/// Whether two plans release any task at different times.
pub fn differ(a: &Plan, b: &Plan) -> bool {
    let timing = |release: &Release| {
        let offsets: Vec<Span> = release.slots.iter().map(|slot| slot.offset).collect();
        (release.on_arrival, release.follows.clone(), offsets)
    };
    !a.releases.iter().map(timing).eq(b.releases.iter().map(timing))
}

/// A timer that loses its gate runs on at the phase that it has. So it is first moved by `shift`, from
/// where the `old` plan has it. This is the plan for that step, on the way to the `new` one.
pub fn parting(old: &Plan, new: &Plan, task: usize, shift: Span) -> Option<Plan> {
    let (mut plan, before) = (new.clone(), old.schedule.as_ref().ok()?.tasks.get(task)?);
    let moved = plan.schedule.as_mut().ok()?.tasks.get_mut(task)?;
    (moved.gated, moved.cadence, moved.follows) =
        (true, before.cadence.clone(), before.follows.clone());
    moved.cadence.shift(shift);
    moved.cadence.normalise();
    moved.inputs.iter_mut().for_each(|input| input.awaited = false);
    Some(plan)
}
