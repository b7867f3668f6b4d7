//! Holds a stored schedule against the verifier.

use std::collections::HashMap;

use freshness_document::{Error, did_you_mean};

use super::{StoredEdge, StoredSchedule, StoredTask};
use crate::explain::Bounded;
use crate::proposal::Proposal;
use crate::verify::{NoBounds, Scheduler, all_ways, with_bounds_of};
use crate::{Cadence, Robot, Schedule, Span, System, TaskId, Timetable};

/// A stored schedule, after the verifier has seen it.
#[derive(Debug)]
#[non_exhaustive]
pub struct Checked {
    /// With its tasks in the schedule's order, which breaks ties between deadlines.
    pub robot: Robot,
    /// The schedule, or each thing that is wrong with it. A schedule that itself says what it does
    /// not guarantee is not wrong for that, and has those [doubts](Schedule::doubts).
    pub result: Result<Schedule, Vec<String>>,
}

impl StoredSchedule {
    /// Verifies it, and each of its claims. Fails if it is not a schedule of this robot at all.
    pub fn check(&self, robot: &Robot, file: &str) -> Result<Checked, Error> {
        let robot = robot.reordered(&self.order(&robot.system, file)?);
        let result = self.verified(&robot);
        Ok(Checked { robot, result })
    }

    /// Its cadences, and the system with its tasks in the same order. That order breaks ties
    /// between deadlines, so it is part of the schedule.
    pub fn timetable(&self, system: &System, file: &str) -> Result<(System, Timetable), Error> {
        Ok((system.reordered(&self.order(system, file)?), self.cadences()))
    }

    /// Takes over its `on_arrival` marks, and gives each claim that the verifier does not share.
    pub fn false_claims(&self, system: &System, schedule: &mut Schedule) -> Vec<String> {
        match self.verified(&Robot::from(system.clone())) {
            Ok(verified) if verified.is_guaranteed() => {
                *schedule = verified;
                Vec::new()
            }
            Ok(_) => vec!["the schedule is only a best effort".to_owned()],
            Err(faults) => faults,
        }
    }

    fn cadences(&self) -> Timetable {
        let cadence =
            |task: &StoredTask| Cadence { period: task.period_ns, slots: task.slots.clone() };
        self.tasks.iter().map(cadence).collect()
    }

    /// For each of its tasks, the position in the system.
    fn order(&self, system: &System, file: &str) -> Result<Vec<TaskId>, Error> {
        let names = || system.tasks.iter().map(|task| task.name.as_str());
        let ids: HashMap<&str, TaskId> = names().zip(0..).collect();
        let (mut order, mut is_listed) = (Vec::new(), vec![false; system.tasks.len()]);
        for StoredTask { name, .. } in &self.tasks {
            let Some(&task) = ids.get(name.as_str()) else {
                let error = Error::new(file, format!("task `{name}` is not in the system"));
                return Err(error.with_hint(did_you_mean(name, names())));
            };
            if is_listed[task] {
                return Err(Error::new(file, format!("task `{name}` is listed twice")));
            }
            is_listed[task] = true;
            order.push(task);
        }
        match is_listed.iter().position(|is_listed| !is_listed) {
            Some(task) => {
                Err(Error::new(file, format!("task `{}` has no slots", system.tasks[task].name)))
            }
            None => Ok(order),
        }
    }

    /// The verifier has several ways to bound a schedule, which assume different things. Of those
    /// that bear out every claim, this takes the one that asks least beyond what the file does.
    fn verified(&self, robot: &Robot) -> Result<Schedule, Vec<String>> {
        let claims = self.claims(robot);
        let mut lenient = robot.clone();
        let admitted = claims.iter().filter(|claim| !claim.is_guaranteed);
        Bounded::lift(&mut lenient, admitted.map(|claim| claim.bounded));
        let ways = all_ways(&lenient, self.proposal(robot)?).map_err(|faults| {
            faults.iter().map(|fault| fault.describe(&robot.system)).collect::<Vec<_>>()
        })?;
        let faults_of = |schedule: &Schedule| {
            let is_admitted = !self.guaranteed && Bounded::in_doubt(schedule).is_empty();
            if schedule.is_guaranteed() || is_admitted {
                claims.iter().filter_map(|claim| claim.refuted_by(robot, schedule)).collect()
            } else {
                schedule.doubts().iter().map(|doubt| doubt.describe(robot)).collect::<Vec<_>>()
            }
        };
        let beyond_the_file = |schedule: &Schedule| {
            let threads =
                schedule.needs_threads().iter().map(|overlap| &robot.executors[overlap.executor]);
            let more_threads = threads.filter(|name| !self.needs_threads.contains(name)).count();
            (schedule.needs_preemption() && self.needs_preemption == Some(false), more_threads)
        };

        let mut complaints = Vec::new();
        let simulated = ways.by_jobs();
        if let Err(NoBounds::Faults(faults)) = &simulated {
            complaints.push(faults.iter().map(|fault| fault.describe(&robot.system)).collect());
        }
        let mut schedulers = [Scheduler::Any, Scheduler::ByDeadline];
        schedulers.rotate_left(usize::from(self.needs_preemption == Some(true)));
        let by_responses = schedulers.into_iter().map(|scheduler| ways.by_responses(scheduler));
        let mut best: Option<Schedule> = None;
        for schedule in simulated.into_iter().chain(by_responses) {
            let faults = faults_of(&schedule);
            if !faults.is_empty() {
                complaints.push(faults);
            } else if beyond_the_file(&schedule) == (false, 0) {
                return Ok(with_bounds_of(robot, schedule));
            } else if best
                .as_ref()
                .is_none_or(|best| beyond_the_file(&schedule) < beyond_the_file(best))
            {
                best = Some(schedule);
            }
        }
        best.map(|schedule| with_bounds_of(robot, schedule))
            .ok_or_else(|| complaints.swap_remove(0))
    }

    /// `robot` has its tasks in the schedule's order.
    fn proposal(&self, robot: &Robot) -> Result<Proposal, Vec<String>> {
        let mut proposal = Proposal::held(self.cadences());
        let may_wait = is_waiting_assumed(robot);
        let mut faults = Vec::new();
        for (task, stored) in self.tasks.iter().enumerate() {
            match on_arrival(robot, task, stored) {
                Ok(on_arrival) => proposal.on_arrival[task] = on_arrival,
                Err(fault) => faults.push(fault),
            }
            match device_followed(robot, stored) {
                Ok(device) => proposal.follows[task] = device,
                Err(fault) => faults.push(fault),
            }
            let allowed = robot.max_wait(task);
            let keeps_slots = robot.system.tasks[task].is_gated() && !stored.on_arrival;
            proposal.wait_limits[task] =
                stored.max_wait_ns.or((may_wait && keeps_slots).then_some(allowed));
            if let Some(limit) =
                stored.max_wait_ns.filter(|limit| !(Span::ZERO..=allowed).contains(limit))
            {
                faults.push(format!(
                    "{}: its wait of {limit} is not from 0 to {allowed}",
                    stored.name
                ));
            }
        }
        let executors = 0..robot.executors.len();
        proposal.threads =
            executors.filter(|&id| self.needs_threads.contains(&robot.executors[id])).collect();
        if faults.is_empty() { Ok(proposal) } else { Err(faults) }
    }

    /// An edge or a chain that the robot does not have claims nothing.
    fn claims(&self, robot: &Robot) -> Vec<Claim> {
        let system = &robot.system;
        let mut edges_between: HashMap<(&str, &str), Vec<usize>> = HashMap::new();
        for (id, edge) in system.edges.iter().enumerate() {
            let ends = (system.tasks[edge.from].name.as_str(), system.tasks[edge.to].name.as_str());
            edges_between.entry(ends).or_default().push(id);
        }
        let of_edge = |stored: &StoredEdge| {
            let between = edges_between.get(&(stored.from.as_str(), stored.to.as_str()))?;
            let with_topic = between.iter().find(|&&id| system.edges[id].topic == stored.topic);
            let edge = with_topic.or(between.first().filter(|_| stored.topic.is_none()))?;
            Some(Claim {
                bounded: Bounded::Edge(*edge),
                worst: stored.worst_age_ns,
                is_guaranteed: stored.guaranteed,
            })
        };
        let of_chains = self.chains.iter().filter_map(|stored| {
            let chain =
                robot.chains.iter().position(|chain| Some(&chain.name) == stored.name.as_ref())?;
            Some(Claim {
                bounded: Bounded::Chain(chain),
                worst: stored.worst_latency_ns.into_iter().chain(stored.worst_age_ns).min(),
                is_guaranteed: stored.guaranteed,
            })
        });
        self.edges.iter().filter_map(of_edge).chain(of_chains).collect()
    }
}

/// What a file says of an edge or a named chain.
struct Claim {
    bounded: Bounded,
    worst: Option<Span>,
    is_guaranteed: bool,
}

impl Claim {
    /// Says so if it is lower than what the verifier has shown.
    fn refuted_by(&self, robot: &Robot, schedule: &Schedule) -> Option<String> {
        let (claimed, worst) = (self.worst?, self.bounded.worst(robot, schedule));
        (claimed < worst).then(|| {
            format!(
                "{}: the file claims {claimed}, but the age may reach {worst}",
                self.bounded.name(robot)
            )
        })
    }
}

/// Whether a task for which a file gives no `max_wait_ns` is taken to wait as long as it may.
/// Without usual times or devices, every sample that is usually there is sure to be.
pub(super) fn is_waiting_assumed(robot: &Robot) -> bool {
    robot.has_typical_times() || !robot.has_only_callbacks()
}

/// The mark says nothing new of a subscription that has no gate.
fn on_arrival(robot: &Robot, task: TaskId, stored: &StoredTask) -> Result<bool, String> {
    let system = &robot.system;
    let has_own_period = system
        .trigger_of(task)
        .is_none_or(|producer| system.tasks[producer].period != system.tasks[task].period);
    if stored.on_arrival && has_own_period {
        return Err(format!(
            "{}: only a subscription that runs on every sample can be `on_arrival`",
            stored.name
        ));
    }
    Ok(stored.on_arrival && system.tasks[task].is_gated())
}

fn device_followed(robot: &Robot, stored: &StoredTask) -> Result<Option<TaskId>, String> {
    let Some(name) = &stored.follows else { return Ok(None) };
    let tasks = &robot.system.tasks;
    match tasks.iter().position(|task| task.name == *name) {
        Some(device) if robot.is_device(device) && tasks[device].is_gated() => {
            Ok(Some(robot.system.leader(device)))
        }
        _ => Err(format!(
            "{}: it follows `{name}`, which is no device that can be followed",
            stored.name
        )),
    }
}
