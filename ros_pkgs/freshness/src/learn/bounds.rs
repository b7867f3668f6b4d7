//! The bounds that are suggested for a draft, and what its schedule would ask of the robot.

use freshness_synth::{Options, Release, Span, System, TaskId, synthesise};

/// Stands for no bound, while the ages that can be reached are found.
pub const LOOSE: Span = Span::secs(3000);

pub struct Burden {
    /// The subscriptions that do not run on arrival.
    pub held: Vec<TaskId>,
    needs_preemption: bool,
}

impl Burden {
    /// The least is the best. `has_ungated` is whether subscriptions were given `gate: false`.
    pub fn weight(&self, has_ungated: bool) -> (usize, bool, bool) {
        (self.held.len(), self.needs_preemption, has_ungated)
    }
}

pub fn rounded(span: Span) -> Span {
    span.max(Span::micros(10)).round_up(2)
}

/// Each bound is half as much again as the age that a schedule reaches, with subscriptions
/// released on arrival where that can be done, plus what the draft leaves out of `tails`.
pub fn suggest_bounds(system: &mut System, tails: &System) -> Result<Burden, String> {
    let solve = |system: &System| {
        synthesise(system, Options::default(), &mut |_| {}).map_err(|why| why.to_string())
    };
    system.edges.iter_mut().for_each(|edge| edge.max_age = LOOSE);
    let reached = solve(system)?;
    for (id, edge) in system.edges.iter_mut().enumerate() {
        let slower = tails.tasks[edge.to].wcet - system.tasks[edge.to].wcet;
        let later = tails.edges[id].latency - edge.latency;
        let room = slower.max(Span::ZERO) + later.max(Span::ZERO);
        edge.max_age = rounded(reached.worst_age(id) * 3 / 2 + room).min(LOOSE);
    }
    let schedule = solve(system)?;
    let is_held = |&id: &TaskId| {
        let task = &system.tasks[id];
        task.is_gated() && task.trigger_edge().is_some() && !schedule.is_early(id)
    };
    let held = (0..system.tasks.len()).filter(is_held).collect();
    Ok(Burden { held, needs_preemption: schedule.needs_preemption() })
}

/// No bound of the user's asks for a hold yet. So this is the system with `gate: false` on each
/// subscription that would be held, if there is any, and if it then still has a schedule.
pub fn without_holds(system: &System, held: &[TaskId], tails: &System) -> Option<(Burden, System)> {
    let mut system = (!held.is_empty()).then(|| system.clone())?;
    for &task in held {
        system.tasks[task].release = Release::Free;
    }
    // Reading the text works out what follows for the tasks that those set off.
    let mut system: System = system.to_string().parse().ok()?;
    let burden = suggest_bounds(&mut system, tails).ok()?;
    without_holds(&system, &burden.held, tails).or(Some((burden, system)))
}
