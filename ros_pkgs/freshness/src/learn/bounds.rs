//! Suggests a `max_age` for each edge, from the ages that a schedule can reach.

use freshness_synth::{Options, Release, Schedule, Span, System, TaskId, synthesise};

use super::spans::rounded;

/// Stands for no bound, while the ages that can be reached are found.
pub const LOOSE: Span = Span::secs(3000);

/// A system with suggested bounds, and what its schedule would ask of the robot.
pub struct Bounded {
    pub system: System,
    /// The subscriptions that do not run on arrival.
    pub held: Vec<TaskId>,
    pub needs_preemption: bool,
}

/// Each bound is half as much again as the age that a schedule reaches, with subscriptions
/// released on arrival where that can be done. It also has room for the longer times of
/// `slow_case`, which is the same system from further into the tail of the measurements.
///
/// An `Err` says why there is no schedule.
pub fn suggest_bounds(mut system: System, slow_case: &System) -> Result<Bounded, String> {
    for edge in &mut system.edges {
        edge.max_age = LOOSE;
    }
    let reached = solve(&system)?;
    for (id, edge) in system.edges.iter_mut().enumerate() {
        let slower = slow_case.tasks[edge.to].wcet - system.tasks[edge.to].wcet;
        let later = slow_case.edges[id].latency - edge.latency;
        let room = slower.max(Span::ZERO) + later.max(Span::ZERO);
        edge.max_age = rounded(reached.worst_age(id) * 3 / 2 + room).min(LOOSE);
    }
    let schedule = solve(&system)?;
    let is_held = |&id: &TaskId| {
        let task = &system.tasks[id];
        task.is_gated() && task.trigger_edge().is_some() && !schedule.is_early(id)
    };
    let held = (0..system.tasks.len()).filter(is_held).collect();
    Ok(Bounded { system, held, needs_preemption: schedule.needs_preemption() })
}

/// No bound of the user's asks for a hold yet. So this is the system with `gate: false` on each
/// subscription that would be held, if there is any, and if it then still has a schedule.
pub fn without_holds(bounded: &Bounded, slow_case: &System) -> Option<Bounded> {
    if bounded.held.is_empty() {
        return None;
    }
    let mut system = bounded.system.clone();
    for &task in &bounded.held {
        system.tasks[task].release = Release::Free;
    }
    // Reading the text works out what follows for the tasks that those set off.
    let system: System = system.to_string().parse().ok()?;
    let ungated = suggest_bounds(system, slow_case).ok()?;
    // The new schedule may hold others in their place.
    Some(without_holds(&ungated, slow_case).unwrap_or(ungated))
}

fn solve(system: &System) -> Result<Schedule, String> {
    synthesise(system, Options::default(), &mut |_| {}).map_err(|why| why.to_string())
}
