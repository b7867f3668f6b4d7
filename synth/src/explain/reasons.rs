//! Why a schedule falls short: why a bound is not guaranteed, and why a subscription is held.

use std::collections::HashSet;

use crate::proofs::{Floors, overload};
use crate::proposal::may_run_on_arrival;
use crate::verify::{self, Basis, Fault, Scheduler, UNBOUNDED};
use crate::{Bound, Schedule, System, TaskId};

/// Each hold is explained by verifying the schedule without it, for up to this many task pairs.
const MAX_PAIRS_TRIED: usize = 5_000_000;

/// Each bound that a schedule does not guarantee, and why, in a sentence that does not name it.
pub fn not_guaranteed(system: &System, schedule: &Schedule) -> Vec<(Bound, String)> {
    let system = &schedule.proposal.with_its_periods(system);
    let (floors, backlogs) = (Floors::new(system), backlogs(system, schedule));
    let reason = |bound: Bound| {
        let (worst, max_age) = (schedule.worst(system, bound), system.max_age(bound));
        let (least, why) = floors.of(bound);
        if worst >= UNBOUNDED {
            let edges = system.edges_of(&bound);
            let of_a_task = system.tasks_along(edges).find_map(|task| backlogs[task].clone());
            let held_for = edges.iter().find_map(|&edge| system.edges[edge].tf_wait);
            of_a_task
                .or(held_for.map(|wait| late_transform(system, wait.source)))
                .unwrap_or_default()
        } else if max_age < least {
            format!("it may reach {worst}, and no schedule keeps it below {least}: {why}")
        } else {
            format!("it may reach {worst}, over its bound of {max_age}")
        }
    };
    schedule.unproven_bounds().map(|bound| (bound, reason(bound))).collect()
}

/// What is unproven about a schedule's jobs, each in a sentence. An overload is named once.
pub fn late_jobs(system: &System, schedule: &Schedule) -> Vec<String> {
    let (backlogs, mut said) = (backlogs(system, schedule), HashSet::new());
    let sentence = |fault: &Fault| match *fault {
        Fault::Stale { .. } => None,
        Fault::MissedDeadline { task, by: UNBOUNDED } => backlogs[task].clone(),
        _ => Some(fault.describe(system)),
    };
    schedule
        .unproven()
        .iter()
        .filter_map(sentence)
        .filter(|sentence| said.insert(sentence.clone()))
        .collect()
}

fn late_transform(system: &System, source: TaskId) -> String {
    let name = &system.tasks[source].name;
    format!(
        "at worst-case times, the transform from {name} may come later than a wait for it allows"
    )
}

/// For each task whose jobs have no bound, the cause.
fn backlogs(system: &System, schedule: &Schedule) -> Vec<Option<String>> {
    let mut causes = vec![None; system.tasks.len()];
    let of_hosts: Vec<_> = system.host_ids().map(|host| overload(system, host)).collect();
    let executors = system.tasks_by_executor();
    for task in system.trigger_order().into_iter().filter(|&task| schedule.is_unbounded(task)) {
        let (spec, cost) = (&system.tasks[task], system.cost(task));
        let has_one_thread = !schedule.proposal.threads.contains(&spec.executor);
        let is_starved = |fault: &&Fault| matches!(fault, Fault::NoNewSample { edge, .. } if system.edges[*edge].to == task);
        let of_trigger = spec.trigger_edges().iter().find_map(|&edge| {
            let held_for =
                system.edges[edge].tf_wait.map(|wait| late_transform(system, wait.source));
            causes[system.edges[edge].from].clone().or(held_for)
        });
        causes[task] = Some(if cost > spec.period {
            format!(
                "at its worst-case time, {} needs {cost} in every {}",
                spec.name,
                spec.period.round_up(4)
            )
        } else if has_one_thread && system.is_overload(&executors[spec.executor], 1) {
            let executor = &system.executors[spec.executor];
            format!(
                "at their worst-case times, the tasks of {executor} are too much for one thread"
            )
        } else if let Some(proof) = &of_hosts[spec.host] {
            format!("at their worst-case times, {}", proof.reason)
        } else {
            of_trigger
                .or_else(|| schedule.unproven().iter().find(is_starved).map(|_| format!("{} is held, and may lose jobs", spec.name)))
                .or(spec.tf_wait.map(|wait| late_transform(system, wait.source)))
                .unwrap_or_else(|| "at worst-case times, jobs delay one another by more than the verifier can bound".to_owned())
        });
    }
    causes
}

/// Each subscription that is held to its slots, with what needs the hold.
pub fn holds(system: &System, schedule: &Schedule) -> Vec<(TaskId, String)> {
    let system = &schedule.proposal.with_its_periods(system);
    let may_go = may_run_on_arrival(system);
    let is_held = |&task: &TaskId| system.trigger_of(task).is_some() && schedule.keeps_slots(task);
    let reason = |(index, task): (usize, TaskId)| {
        let producer = system.trigger_of(task).map(|producer| &system.tasks[producer]);
        let reason = if system.tasks[task].pinned_offset.is_some() {
            "it has an `offset`".to_owned()
        } else if producer.is_some_and(|producer| producer.period != system.tasks[task].period) {
            "its `period` asks for fewer jobs than messages".to_owned()
        } else if !may_go[task] {
            "`same_offset_as` ties it to another task".to_owned()
        } else if index * system.tasks.len().pow(2) < MAX_PAIRS_TRIED {
            what_fails_on_arrival(system, schedule, task)
                .unwrap_or_else(|| "the schedule says so, though no bound needs that".to_owned())
        } else {
            "the system is too large to find out why".to_owned()
        };
        (task, reason)
    };
    (0..system.tasks.len()).filter(is_held).enumerate().map(reason).collect()
}

fn what_fails_on_arrival(system: &System, schedule: &Schedule, task: TaskId) -> Option<String> {
    let scheduler =
        if schedule.needs_preemption() { Scheduler::ByDeadline } else { Scheduler::Fair };
    let mut proposal = schedule.proposal.clone();
    let held = verify::bound(system, &proposal, Basis::Responses(scheduler))?;
    proposal.on_arrival[task] = true;
    let let_go = verify::bound(system, &proposal, Basis::Responses(scheduler))?;

    let lacks = |schedule: &Schedule, bound| schedule.unproven_bounds().any(|own| own == bound);
    let is_own = |bound| system.tasks_along(system.edges_of(&bound)).any(|other| other == task);
    let broken = let_go.unproven_bounds().filter(|&bound| !lacks(schedule, bound));
    match broken.min_by_key(|&bound| (lacks(&held, bound), !is_own(bound))) {
        Some(bound) => {
            let (max_age, name) = (system.max_age(bound), system.bound_name(bound));
            Some(format!("on arrival, the bound of {max_age} on {name} could not be shown"))
        }
        None => Some(format!(
            "on arrival, a deadline could not be shown ({})",
            late_jobs(system, &let_go).first()?
        )),
    }
}

/// Why a lightly loaded system may need preemption, if it has tasks that are not gated.
pub fn unknown_phases(system: &System) -> Option<String> {
    const NAMED: usize = 5;
    let ungated = system.tasks.iter().filter(|task| !task.is_gated);
    let ungated: Vec<&str> = ungated.map(|task| task.name.as_str()).collect();
    let names = ungated[..ungated.len().min(NAMED)].join(", ");
    let more = if ungated.len() > NAMED { ", ..." } else { "" };
    (!names.is_empty()).then(|| {
        format!(
            "A task that is not gated ({names}{more}) may start at any time: \
             gating it, or a spare core for it, may remove the need."
        )
    })
}
