//! The user's file gives intent, and the robot gives times. This joins the two.

use std::collections::HashMap;

use freshness_estimate::{Model, stated};
use freshness_synth::{Span, System, Trigger};
use freshness_wire::Chain;

/// A task with fewer jobs keeps the times that it has.
const FEWEST_JOBS: usize = 4;
/// No change of less than this is worth a thought, however short its chain is.
const NOISE: Span = Span::micros(300);

/// The `intended` system with the usual times of a model. A task or an edge that the model lacks keeps
/// those that it has in `last`.
///
/// Worst cases are what a guarantee assumes. So each stays as it is, unless the usual time has passed it.
pub fn retimed(intended: &System, last: &System, model: &Model) -> System {
    let (mut system, seen) = (last.clone(), stated(model));
    let rests_on_nothing = intended.bounds().all(|bound| intended.is_suggested(bound));
    if rests_on_nothing && !seen.tasks.is_empty() {
        system.margin = seen.margin;
    }
    let has_enough = |&id: &usize| model.tasks[id].seen.jobs.len() >= FEWEST_JOBS;
    let tasks: HashMap<&String, _> = (0..seen.tasks.len())
        .filter(has_enough)
        .map(|id| (&seen.tasks[id].name, &seen.tasks[id]))
        .collect();
    for (task, stated) in system.tasks.iter_mut().zip(&intended.tasks) {
        let Some(measured) = tasks.get(&task.name) else { continue };
        let is_overrun = measured.typical > stated.wcet - stated.longest_sleep + system.margin;
        let longest = if is_overrun { measured.wcet } else { stated.wcet - stated.longest_sleep };
        task.wcet = longest + stated.longest_sleep;
        task.typical = (measured.typical + seen.margin - system.margin)
            .clamp(Span::TICK, longest.max(Span::TICK));
        task.bcet = if rests_on_nothing { measured.bcet } else { stated.bcet }.min(task.typical);
        if let (Trigger::Device { jitter }, true) = (&mut task.trigger, rests_on_nothing)
            && measured.is_followed()
        {
            *jitter = measured.jitter().min(task.period / 2);
        }
    }
    let edges: HashMap<_, _> = (seen.edges.iter())
        .map(|edge| ((&seen.tasks[edge.from].name, &seen.tasks[edge.to].name, &edge.topic), edge))
        .collect();
    for (edge, stated) in system.edges.iter_mut().zip(&intended.edges) {
        let key = (&intended.tasks[edge.from].name, &intended.tasks[edge.to].name, &stated.topic);
        if let Some(measured) = edges.get(&key) {
            edge.typical_latency = measured.typical_latency;
            edge.latency = stated.latency.max(measured.typical_latency + stated.longest_hold);
        }
    }
    system
}

/// How much the times along a chain have changed since they were `assumed`. Only what all of the
/// `estimates` agree on counts. All these systems have the same tasks and edges.
pub fn change_along(chain: &Chain, assumed: &System, estimates: &[&System]) -> Span {
    let agreed = |time: &dyn Fn(&System) -> Span| {
        let changes = || estimates.iter().map(|estimate| time(estimate) - time(assumed));
        let (least, most) = (changes().min(), changes().max());
        least.max(most.map(|most| -most)).unwrap_or_default().max(Span::ZERO)
    };
    let is_on_chain = |task: usize| chain.tasks.contains(&assumed.tasks[task].name);
    let of_tasks = (0..assumed.tasks.len())
        .filter(|&task| is_on_chain(task))
        .map(|task| agreed(&|system| system.usual_cost(task) + system.tasks[task].jitter()));
    let of_edges = (assumed.edges.iter().enumerate())
        .filter(|(_, edge)| is_on_chain(edge.from) && is_on_chain(edge.to))
        .map(|(edge, _)| agreed(&|system| system.edges[edge].typical_latency));
    Some(of_tasks.chain(of_edges).sum()).filter(|&change| change > NOISE).unwrap_or_default()
}
