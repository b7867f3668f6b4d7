//! Why a schedule falls short: why a bound is not guaranteed, and why a subscription is held.

use super::Bounded;
use super::proofs::{Floors, overload};
use crate::proposal::may_run_on_arrival;
use crate::verify::{Doubt, Fault, UNBOUNDED, by_responses, with_periods};
use crate::{Robot, Schedule, TaskId};

/// Each hold is explained by verifying the schedule without it, for up to this many task pairs.
const MAX_PAIRS_TRIED: usize = 5_000_000;

/// A bound that a schedule does not guarantee.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct NotGuaranteed {
    /// Whose bound it is.
    pub bounded: Bounded,
    /// Why, in a sentence that does not name it.
    pub reason: String,
}

/// Each bound that a schedule does not guarantee.
pub fn not_guaranteed(robot: &Robot, schedule: &Schedule) -> Vec<NotGuaranteed> {
    if schedule.is_guaranteed() {
        return Vec::new();
    }
    let robot = &*with_periods(robot, schedule.timetable());
    let (floors, backlogs) = (Floors::new(robot), backlogs(robot, schedule));
    let reason = |bounded: Bounded| {
        let (worst, bound) = (bounded.worst(robot, schedule), bounded.bound(robot));
        let (least, why) = floors.of(bounded);
        if worst >= UNBOUNDED {
            let mut tasks = robot.system.tasks_along(bounded.edges(robot));
            let cause = tasks.find_map(|task| backlogs[task].clone());
            cause.unwrap_or_else(|| "a held subscription may lose jobs".to_owned())
        } else if bound < least {
            format!("it may reach {worst}, and no schedule keeps it below {least}: {why}")
        } else if let Some(cure) = holds_only_on_arrival(robot, schedule, bounded) {
            cure
        } else {
            format!("it may reach {worst}, over its bound of {bound}")
        }
    };
    let explained = |bounded| NotGuaranteed { bounded, reason: reason(bounded) };
    Bounded::in_doubt(schedule).into_iter().map(explained).collect()
}

/// What is in doubt about a schedule's jobs, each in a sentence. An overload is named once.
pub fn late_jobs(robot: &Robot, schedule: &Schedule) -> Vec<String> {
    let backlogs = backlogs(robot, schedule);
    let mut sentences = Vec::new();
    for doubt in schedule.doubts().iter().filter(|doubt| Bounded::doubted_by(doubt).is_none()) {
        let sentence = match doubt {
            Doubt::Fault(Fault::MissedDeadline { task, by: UNBOUNDED }) => {
                backlogs[*task].clone().unwrap_or_default()
            }
            _ => doubt.describe(robot),
        };
        if !sentences.contains(&sentence) {
            sentences.push(sentence);
        }
    }
    sentences
}

/// For each task whose jobs have no bound, the cause.
fn backlogs(robot: &Robot, schedule: &Schedule) -> Vec<Option<String>> {
    let system = &robot.system;
    let mut causes = vec![None; system.tasks.len()];
    let is_unbounded =
        |task: TaskId| schedule.analysis().timing.tasks[task].response() >= UNBOUNDED / 2;
    let of_hosts: Vec<_> = system.host_ids().map(|host| overload(system, host)).collect();
    let executors = robot.tasks_by_executor();
    for task in robot.trigger_order().into_iter().filter(|&task| is_unbounded(task)) {
        let (spec, executor) = (&system.tasks[task], robot.details[task].executor);
        let has_one_thread =
            schedule.needs_threads().iter().all(|overlap| overlap.executor != executor);
        let of_trigger = robot
            .trigger_edges(task)
            .iter()
            .find_map(|&edge| causes[system.edges[edge].from].clone());
        causes[task] = Some(if let Some(proof) = &of_hosts[spec.host] {
            format!("at their worst-case times, {}", proof.reason)
        } else if system.cost(task) > spec.period {
            format!(
                "at its worst-case time, {} needs {} in every {}",
                spec.name,
                system.cost(task),
                spec.period.round_up(4)
            )
        } else if has_one_thread && system.is_overload(&executors[executor], 1) {
            format!(
                "at their worst-case times, the tasks of {} are too much for one thread",
                robot.executors[executor]
            )
        } else {
            of_trigger.unwrap_or_else(|| "at worst-case times, jobs delay one another by more than the verifier can bound".to_owned())
        });
    }
    causes
}

/// A schedule's claims hold whether or not its subscriptions are held, unless they have no gate.
pub(super) fn holds_only_on_arrival(
    robot: &Robot,
    schedule: &Schedule,
    bounded: Bounded,
) -> Option<String> {
    let Bounded::Edge(id) = bounded else { return None };
    let (edge, on_arrival) = (&robot.system.edges[id], schedule.analysis_as_run().ages[id].worst);
    let name = &robot.system.tasks[edge.to].name;
    (schedule.is_early(edge.to) && on_arrival <= edge.max_age).then(|| {
        format!(
            "it reaches {on_arrival} with {name} on arrival, and {} if {name} were held; \
             `gate: false` on {name} rules that out",
            schedule.worst_age(id)
        )
    })
}

/// Each subscription that is held to its slots, with what needs the hold.
pub fn holds(robot: &Robot, schedule: &Schedule) -> Vec<(TaskId, String)> {
    let robot = &*with_periods(robot, schedule.timetable());
    let (system, may_go) = (&robot.system, may_run_on_arrival(&robot.system));
    let is_held =
        |&task: &TaskId| system.tasks[task].trigger_edge().is_some() && schedule.keeps_slots(task);
    let reason = |(index, task): (usize, TaskId)| {
        let producer = system.trigger_of(task).map(|producer| &system.tasks[producer]);
        let reason = if system.tasks[task].pinned_offset.is_some() {
            "it has an `offset`".to_owned()
        } else if producer.is_some_and(|producer| producer.period != system.tasks[task].period) {
            "its `period` asks for fewer jobs than messages".to_owned()
        } else if !may_go[task] {
            "`same_offset_as` ties it to another task".to_owned()
        } else if index * system.tasks.len().pow(2) < MAX_PAIRS_TRIED {
            what_fails_on_arrival(robot, schedule, task)
        } else {
            "the system is too large to find out why".to_owned()
        };
        (task, reason)
    };
    (0..system.tasks.len()).filter(is_held).enumerate().map(reason).collect()
}

fn what_fails_on_arrival(robot: &Robot, schedule: &Schedule, task: TaskId) -> String {
    let system = &robot.system;
    let mut proposal = schedule.proposal.clone();
    let (held, _) = by_responses(robot, &proposal, schedule.scheduler());
    proposal.on_arrival[task] = true;
    let (let_go, _) = by_responses(robot, &proposal, schedule.scheduler());

    let (doubted, doubted_if_held) = (Bounded::in_doubt(schedule), Bounded::in_doubt(&held));
    let is_new = |bounded: &Bounded| !doubted_if_held.contains(bounded);
    let is_own =
        |bounded: &Bounded| system.tasks_along(bounded.edges(robot)).any(|other| other == task);
    let mut broken = Bounded::in_doubt(&let_go);
    broken.retain(|bounded| !doubted.contains(bounded));
    if let Some(bounded) =
        broken.into_iter().min_by_key(|bounded| (!is_new(bounded), !is_own(bounded)))
    {
        return format!(
            "on arrival, the bound of {} on {} could not be shown",
            bounded.bound(robot),
            bounded.name(robot)
        );
    }
    match late_jobs(robot, &let_go).first() {
        Some(late) => format!("on arrival, a deadline could not be shown ({late})"),
        None if let_go.summed_age() > schedule.summed_age() => {
            "no bound needs that, but it lowers the summed age".to_owned()
        }
        None => "the schedule says so, though no bound needs that".to_owned(),
    }
}
