//! Holds a stored schedule against the verifier.

use std::collections::HashMap;

use freshness_document::{Error, did_you_mean};

use super::{StoredEdge, StoredSchedule, is_waiting_assumed};
use crate::proposal::Proposal;
use crate::verify::{Basis, Fault, Scheduler, UNBOUNDED, bound_as_given};
use crate::{Bound, Release, Schedule, Span, System, TaskId};

/// A stored schedule, after the verifier has seen it.
#[derive(Debug)]
pub struct Checked {
    /// With its tasks in the schedule's order, which breaks ties between deadlines.
    pub system: System,
    /// The schedule, or each thing that is wrong with it. A schedule that itself says what it does
    /// not guarantee is not wrong for that.
    pub result: Result<Schedule, Vec<String>>,
}

impl StoredSchedule {
    /// Verifies it, and each of its claims. Fails if it is not a schedule of this system at all.
    pub fn check(&self, system: &System, file: &str) -> Result<Checked, Error> {
        let system = system.reordered(&self.order(system, file)?);
        Ok(Checked { result: self.verified(&system), system })
    }

    /// For each of its tasks, the position in the system.
    fn order(&self, system: &System, file: &str) -> Result<Vec<TaskId>, Error> {
        let names = || system.tasks.iter().map(|task| task.name.as_str());
        let ids: HashMap<&str, TaskId> = names().zip(0..).collect();
        let (mut order, mut is_listed) = (Vec::new(), vec![false; system.tasks.len()]);
        for Release { name, .. } in &self.releases() {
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
    fn verified(&self, system: &System) -> Result<Schedule, Vec<String>> {
        let (claims, mut lenient) = (self.claims(system), system.clone());
        for claim in claims.iter().filter(|claim| !claim.is_guaranteed) {
            lenient.set_max_age(claim.bound, UNBOUNDED);
        }
        let described =
            |faults: &[Fault]| Vec::from_iter(faults.iter().map(|fault| fault.describe(system)));
        let faults_of = |schedule: &Schedule| {
            let is_admitted = !self.guaranteed
                && schedule.has_bounds
                && schedule.unproven_bounds().next().is_none();
            if schedule.is_guaranteed() || is_admitted {
                claims.iter().filter_map(|claim| claim.refuted_by(system, schedule)).collect()
            } else {
                described(schedule.unproven())
            }
        };
        let beyond_the_file = |schedule: &Schedule| {
            let threads =
                schedule.needs_threads().iter().map(|overlap| &system.executors[overlap.executor]);
            let more_threads = threads.filter(|name| !self.needs_threads.contains(name)).count();
            (schedule.needs_preemption() && self.needs_preemption == Some(false), more_threads)
        };

        let mut schedulers = [Scheduler::Any, Scheduler::Fair, Scheduler::ByDeadline];
        schedulers.rotate_right(usize::from(self.needs_preemption == Some(true)));
        let bases: Vec<_> =
            [Basis::Simulation].into_iter().chain(schedulers.map(Basis::Responses)).collect();
        let schedules = bound_as_given(&lenient, self.proposal(system)?, bases)
            .map_err(|faults| described(&faults))?;
        let (mut borne_out, mut first_faults) = (Vec::new(), None);
        for schedule in schedules {
            match faults_of(&schedule) {
                faults if !faults.is_empty() => first_faults = first_faults.or(Some(faults)),
                _ if beyond_the_file(&schedule) == (false, 0) => {
                    return Ok(schedule.held_against(system));
                }
                _ => borne_out.push(schedule),
            }
        }
        let best = borne_out.into_iter().min_by_key(beyond_the_file);
        best.map(|schedule| schedule.held_against(system)).ok_or(first_faults.unwrap_or_default())
    }

    /// `system` has its tasks in the schedule's order.
    fn proposal(&self, system: &System) -> Result<Proposal, Vec<String>> {
        let (releases, may_wait) = (self.releases(), is_waiting_assumed(system));
        let mut proposal = Proposal::held(releases.iter().map(Release::cadence).collect());
        let mut faults = Vec::new();
        for (id, (task, release)) in system.tasks.iter().zip(&releases).enumerate() {
            let (name, allowed) = (&task.name, task.allowed_wait());
            let keeps_pace =
                system.trigger_of(id).is_some_and(|from| system.tasks[from].period == task.period);
            if release.on_arrival && !keeps_pace {
                faults.push(format!(
                    "{name}: only a subscription that runs on every sample can be `on_arrival`"
                ));
            }
            match release.device(system) {
                Ok(device) => proposal.follows[id] = device,
                Err(other) => faults.push(format!(
                    "{name}: it follows `{other}`, which is no device that can be followed"
                )),
            }
            if let Some(limit) =
                release.max_wait_ns.filter(|limit| !(Span::ZERO..=allowed).contains(limit))
            {
                faults.push(format!("{name}: its wait of {limit} is not from 0 to {allowed}"));
            }
            // The mark says nothing new of a subscription that has no gate.
            proposal.on_arrival[id] = release.on_arrival && task.is_gated;
            let keeps_slots = task.is_gated && !release.on_arrival;
            proposal.wait_limits[id] =
                release.max_wait_ns.or((may_wait && keeps_slots).then_some(allowed));
        }
        let executors = 0..system.executors.len();
        proposal.threads =
            executors.filter(|&id| self.needs_threads.contains(&system.executors[id])).collect();
        if faults.is_empty() { Ok(proposal) } else { Err(faults) }
    }

    /// An edge or a chain that the robot does not have claims nothing.
    fn claims(&self, system: &System) -> Vec<Claim> {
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
                bound: Bound::Edge(*edge),
                worst: stored.worst_age_ns,
                is_guaranteed: stored.guaranteed,
            })
        };
        let of_chains = self.chains.iter().filter_map(|stored| {
            let chain =
                system.chains.iter().position(|chain| Some(&chain.name) == stored.name.as_ref())?;
            Some(Claim {
                bound: Bound::Chain(chain),
                worst: stored.worst_latency_ns.into_iter().chain(stored.worst_age_ns).min(),
                is_guaranteed: stored.guaranteed,
            })
        });
        self.edges.iter().filter_map(of_edge).chain(of_chains).collect()
    }
}

/// What a file says of an edge or a named chain.
struct Claim {
    bound: Bound,
    worst: Option<Span>,
    is_guaranteed: bool,
}

impl Claim {
    /// Says so if it is lower than what the verifier has shown.
    fn refuted_by(&self, system: &System, schedule: &Schedule) -> Option<String> {
        let (claimed, worst) = (self.worst?, schedule.worst(system, self.bound));
        (claimed < worst).then(|| {
            format!(
                "{}: the file claims {claimed}, but the age may reach {worst}",
                system.bound_name(self.bound)
            )
        })
    }
}
