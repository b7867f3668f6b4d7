//! With no system file: when the robot shows something that the plan in force does not have.
//!
//! Only what is new counts. A task that has stopped stays in the plan, so that the monitor says so, and
//! so that a loop which is made for each goal is gated from its start.

use std::collections::HashSet;

use freshness_estimate::{Model, Pace};
use freshness_synth::System;
use freshness_wire::binding::periods_agree;

#[derive(Default)]
pub struct Discovery {
    /// By the names of their tasks: the hops of all chains that have ever been planned. One that shows
    /// only in some windows is thus new only once.
    hops: HashSet<(String, String)>,
    /// The tasks on the chains of the plan in force.
    tasks: HashSet<String>,
    /// Those that were on the chains of an earlier one, and have gone.
    pub gone: Vec<String>,
    /// The window before this one showed something new.
    pub was_new: bool,
}

impl Discovery {
    /// Whether a chain has a task, a hop or a rate that the `planned` system lacks.
    pub fn is_new(&self, model: &Model, planned: Option<&System>) -> bool {
        let has_changed = |id: usize| {
            let task = &model.tasks[id];
            let known =
                planned.and_then(|system| system.tasks.iter().find(|own| own.name == task.name));
            known.filter(|_| self.tasks.contains(&task.name)).is_none_or(|known| match task.pace {
                Pace::Data => false,
                Pace::Device { jitter: None } => !known.is_device(),
                Pace::Device { .. } if !known.is_followed() => true,
                _ => !periods_agree(known.period, task.period),
            })
        };
        model.chains.iter().any(|chain| model.tasks_along(&chain.edges).any(has_changed))
            || hops_of(model).any(|hop| !self.hops.contains(&hop))
    }

    /// A plan for this model takes the place of that for the `old` system.
    pub fn take_in(&mut self, model: &Model, old: Option<&System>) {
        let lasting =
            old.iter().flat_map(|system| &system.tasks).filter(|task| !task.is_intermittent);
        self.gone
            .extend(lasting.map(|task| task.name.clone()).filter(|name| self.tasks.contains(name)));
        self.gone.retain(|name| model.task_named(name).is_none());
        self.tasks = hops_of(model).flat_map(<[String; 2]>::from).collect();
        self.hops.extend(hops_of(model));
        self.was_new = false;
    }
}

fn hops_of(model: &Model) -> impl Iterator<Item = (String, String)> {
    let edges = model.chains.iter().flat_map(|chain| &chain.edges).map(|&id| &model.edges[id]);
    edges.map(|edge| (model.tasks[edge.from].name.clone(), model.tasks[edge.to].name.clone()))
}
