//! With no system file: when the robot shows something new, and what is kept of what it showed before.
//!
//! Only what is new counts. A chain that has stopped stays in the plan, so that the monitor says so, and
//! so that a loop which is made for each goal is gated from its start.

use std::collections::HashSet;

use freshness_estimate::{Model, Pace, for_gating, resolved};
use freshness_synth::System;
use freshness_wire::binding::periods_agree;

#[derive(Default)]
pub struct Discovery {
    /// The robot of the plan in force, as a file would state it.
    stated: System,
    /// The names of the tasks along each of its chains.
    chains: Vec<Vec<String>>,
    /// The hops of all chains that have ever been planned. One that shows only in some windows is thus
    /// new only once.
    hops: HashSet<[String; 2]>,
    /// The window before this one showed something new.
    pub was_new: bool,
}

impl Discovery {
    /// Whether a chain has a task, a hop or a rate that the plan in force lacks.
    pub fn is_new(&self, model: &Model) -> bool {
        let has_changed = |id: usize| {
            let task = &model.tasks[id];
            let is_planned = self.chains.iter().flatten().any(|name| *name == task.name);
            let known = self.stated.tasks.iter().find(|own| own.name == task.name);
            known.filter(|_| is_planned).is_none_or(|known| match task.pace {
                Pace::Data => false,
                Pace::Device { jitter: None } => !known.is_device(),
                Pace::Device { .. } if !known.is_followed() => true,
                _ => !periods_agree(known.period, task.period),
            })
        };
        model.chains.iter().any(|chain| model.tasks_along(&chain.edges).any(has_changed))
            || hops_of(&chains_of(model)).any(|hop| !self.hops.contains(&hop))
    }

    /// The system to plan: the model's, and each earlier chain with a task that has not run lately.
    pub fn take_in(&mut self, model: &Model) -> Option<System> {
        let alone = resolved(model).ok()?;
        let stated = System { chains: alone.chains.clone(), ..for_gating(model) };
        let mut stopped = std::mem::replace(&mut self.chains, chains_of(model));
        stopped.retain(|chain| chain.iter().any(|name| model.task_named(name).is_none()));
        self.hops.extend(hops_of(&self.chains));
        self.was_new = false;

        let is_running = |name: &String| self.chains.iter().flatten().any(|own| own == name);
        let kept = Vec::from_iter(stopped.iter().flatten().filter(|name| !is_running(name)));
        let joined = stated.clone().with_tasks_of(&self.stated, &kept);
        let (stated, system) = match joined.clone().resolve() {
            Ok(system) => (joined, system),
            // The two may together have a loop of triggers.
            Err(_) => (stated, alone),
        };
        self.chains.extend(stopped);
        self.stated = stated;
        Some(system)
    }
}

fn chains_of(model: &Model) -> Vec<Vec<String>> {
    let names = |edges| model.tasks_along(edges).map(|id| model.tasks[id].name.clone()).collect();
    model.chains.iter().map(|chain| names(&chain.edges)).collect()
}

fn hops_of(chains: &[Vec<String>]) -> impl Iterator<Item = [String; 2]> {
    chains.iter().flat_map(|chain| chain.windows(2)).map(|hop| [hop[0].clone(), hop[1].clone()])
}
