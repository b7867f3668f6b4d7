//! The search for fixed releases: every task is held to its slots, and planned at its worst time.
//!
//! It looks first for static offsets under which no job waits for a core, which is fast and
//! needs no privileges at run time. Failing that, it allows itself more, one freedom at a time.
//!
//! | Step | Files |
//! |---|---|
//! | State the problem of static offsets | `problem` |
//! | Solve it | `separate`, with `windows` and `pack` |
//! | Failing that, allow per-job offsets or preemption | `anneal`, with `moves` |
//! | Lower the edge ages, and from there the latencies | `tighten`, then `anneal` |
//! | Turn unrelated chains apart, and set deadlines | `spread`, `finish` |
//!
//! `layout` and `profile` serve the local searches, and `network` and `domain` the backtracking ones.

mod anneal;
mod domain;
mod finish;
mod layout;
mod moves;
mod network;
mod pack;
mod problem;
mod profile;
mod separate;
mod spread;
mod tighten;
mod windows;

use rand::SeedableRng;
use rand_pcg::Pcg64Mcg;

use super::effort::{Effort, Progress};
use super::strategy::{Outcome, Search, Thoroughness};
use crate::proposal::Proposal;
use crate::robot::ExecutorId;
use crate::usual::Objective;
use crate::verify::{Scheduler, all_ways, by_jobs};
use crate::{Release, Robot, Schedule, Span, Timetable, paper};
use anneal::{Annealer, Freedom};
use problem::Problem;

/// The stages after static offsets, each with its share of the allowance in percent.
const FALLBACKS: [(&str, Freedom, u64); 3] = [
    ("trying per-job offsets", Freedom::PerJobOffsets, 10),
    ("trying preemption", Freedom::Preemption, 40),
    ("trying preemption with per-job offsets", Freedom::Both, 40),
];

/// Ages are lowered from 12 starts for up to 12 units, and from just one beyond 75.
const MOST_STARTS: u64 = 12;
const STARTS_TIMES_UNITS: u64 = 150;

/// A schedule in which only the executors of `threads` have jobs that overlap.
pub fn search(search: &mut Search, threads: &[ExecutorId]) -> Outcome {
    let robot = search.robot.with_threads(threads);
    let paper = search.papers_schedule();
    let objective = (search.thoroughness == Thoroughness::Full).then(|| Objective::new(&robot));
    // Simulation takes each task after an ungated one at an unknown phase, and seldom does better there.
    let has_ungated_chains =
        robot.system.tasks.iter().any(|task| matches!(task.release, Release::OnArrival(_)));
    let mut stages = Stages {
        robot: &robot,
        problem: Problem::new(&robot),
        allowance: search.allowance() / if has_ungated_chains { 10 } else { 1 },
        lowering_allowance: search.lowering_allowance(),
        random: Pcg64Mcg::seed_from_u64(0),
        progress: search.progress,
    };
    let found = stages
        .meet_bounds()
        .or_else(|closest| accepted(&robot, paper::propose(&robot.system)).ok_or(closest));
    let mut schedule = match found {
        Ok(schedule) => schedule,
        Err(closest) => return Err(Box::new(judged(&search.robot, closest, threads))),
    };
    if let Some(objective) = &objective {
        schedule = stages.lower(schedule, objective, paper);
        schedule = spread::spread(&robot, schedule);
    }
    let schedule =
        judged(&search.robot, finish::finish(&robot, schedule).timetable().clone(), threads);
    let is_over_ceiling = search.ceiling.is_some_and(|ceiling| schedule.summed_age() > ceiling);
    if is_over_ceiling { Err(Box::new(schedule)) } else { Ok(schedule) }
}

/// The schedule, if it meets every bound with one thread for each executor.
pub fn accepted(robot: &Robot, timetable: Timetable) -> Option<Schedule> {
    let schedule = all_ways(robot, Proposal::held(timetable)).ok()?.by_jobs().ok()?;
    (schedule.is_guaranteed() && schedule.needs_threads().is_empty()).then_some(schedule)
}

/// What the verifier makes of a timetable, with its doubts.
fn judged(robot: &Robot, timetable: Timetable, threads: &[ExecutorId]) -> Schedule {
    let proposal = Proposal { threads: threads.to_vec(), ..Proposal::held(timetable) };
    let has_threads = |schedule: &Schedule| schedule.needs_no_threads_beyond(threads);
    let simulated = by_jobs(robot, proposal.clone()).ok().filter(has_threads);
    simulated
        .unwrap_or_else(|| crate::verify::by_responses(robot, &proposal, Scheduler::ByDeadline).0)
}

/// What the stages of this search share.
struct Stages<'a> {
    robot: &'a Robot,
    problem: Problem,
    allowance: u64,
    lowering_allowance: u64,
    random: Pcg64Mcg,
    progress: &'a mut dyn FnMut(Progress),
}

impl Stages<'_> {
    /// The first schedule found, or else the timetable that came closest.
    fn meet_bounds(&mut self) -> Result<Schedule, Timetable> {
        let robot = self.robot;
        // Even a hopeless search leaves a good start for the next stage.
        let is_hopeless = self.problem.is_hopeless();
        let allowed = if is_hopeless { self.allowance / 500 } else { self.allowance };
        let effort = &mut Effort::new("placing jobs", allowed, self.progress);
        // The verifier decides, so offsets that only came close are tried too.
        let separated = separate::separate(&self.problem, effort, &mut self.random);
        let (Ok(offsets) | Err(offsets)) = &separated;
        let start = self.problem.timetable(&robot.system, offsets);
        if let Some(schedule) = accepted(robot, start.clone()) {
            return Ok(schedule);
        }
        // The problem leaves named chains out, so static offsets may yet meet their bounds.
        let for_chains = (separated.is_ok() && !robot.chains.is_empty()).then_some((
            "shortening chains",
            Freedom::Neither,
            40,
        ));
        let mut closest = start.clone();
        for (stage, freedom, percent) in for_chains.into_iter().chain(FALLBACKS) {
            let effort = &mut Effort::new(stage, self.allowance * percent / 100, self.progress);
            let from = if freedom.allows_per_job_offsets() { closest } else { start.clone() };
            match Annealer::new(robot, freedom).repair(from, effort, &mut self.random) {
                Ok(found) => return accepted(robot, found.clone()).ok_or(found),
                Err(timetable) => closest = timetable,
            }
        }
        Err(closest)
    }

    /// Uses no freedom that the schedule does not already need, and ends with a summed age that is
    /// no higher than that of the `paper`.
    fn lower(
        &mut self,
        schedule: Schedule,
        objective: &Objective,
        paper: Option<Schedule>,
    ) -> Schedule {
        let ceiling = paper.as_ref().map(Schedule::summed_age);
        let is_over =
            |schedule: &Schedule| ceiling.is_some_and(|ceiling| schedule.summed_age() > ceiling);
        let tightened = self.lower_edge_ages(schedule);
        let mut schedule = self.lower_latencies(tightened, objective, ceiling);
        if let Some(paper) = paper.filter(|_| is_over(&schedule)) {
            let tightened = self.lower_edge_ages(paper);
            schedule = self.lower_latencies(tightened, objective, ceiling);
        }
        schedule
    }

    fn lower_edge_ages(&mut self, schedule: Schedule) -> Schedule {
        if Freedom::needed_by(&schedule) != Freedom::Neither {
            return schedule;
        }
        let offsets = self.lower_waits(self.problem.offsets(schedule.timetable()));
        let lowered = accepted(self.robot, self.problem.timetable(&self.robot.system, &offsets));
        // Named chains are lowered even at the cost of the summed age.
        let is_better = |lowered: &Schedule| {
            !self.robot.chains.is_empty() || lowered.summed_age() <= schedule.summed_age()
        };
        lowered.filter(is_better).unwrap_or(schedule)
    }

    fn lower_latencies(
        &mut self,
        schedule: Schedule,
        objective: &Objective,
        ceiling: Option<Span>,
    ) -> Schedule {
        let freedom = Freedom::needed_by(&schedule);
        let allowed = self.lowering_allowance / if freedom == Freedom::Neither { 3 } else { 1 };
        let effort = &mut Effort::new("lowering latencies", allowed, self.progress);
        let start = schedule.timetable().clone();
        let timetable = Annealer::new(self.robot, freedom).improve(
            start,
            objective,
            ceiling,
            effort,
            &mut self.random,
        );
        accepted(self.robot, timetable).unwrap_or(schedule)
    }

    /// Tight bounds split the layouts into islands that no small move joins. A small system has
    /// steps to spare, so it starts afresh several times.
    fn lower_waits(&mut self, offsets: Vec<Span>) -> Vec<Span> {
        let (problem, random) = (&self.problem, &mut self.random);
        let starts = (STARTS_TIMES_UNITS / problem.units.len().max(1) as u64).clamp(1, MOST_STARTS);
        let (stage, allowed) = ("lowering edge ages", self.lowering_allowance / starts);
        let effort = &mut Effort::new(stage, allowed, self.progress);
        let mut best = tighten::tighten(problem, offsets, effort, random);
        for _ in 1..starts {
            let effort = &mut Effort::new(stage, allowed, self.progress);
            if let Ok(afresh) = separate::separate(problem, effort, random) {
                let found = tighten::tighten(problem, afresh, effort, random);
                if found.wait < best.wait {
                    best = found;
                }
            }
        }
        best.offsets
    }
}
