//! The default method. It meets every bound, then lowers the ages, then shows the slack.
//!
//! It looks first for static offsets under which no job waits for a core, which is fast and
//! needs no privileges at run time. Failing that, it allows itself more, one freedom at a time.
//!
//! | Step | Files |
//! |---|---|
//! | State the problem of static offsets | `problem` |
//! | Solve it | `separate`, with `windows` and `pack` |
//! | Failing that, allow per-job offsets or preemption | `anneal`, with `moves` |
//! | Lower the ages | `tighten`, then `anneal` |
//! | Turn unrelated chains apart, and set deadlines | `spread`, `finish` |
//! | Release subscriptions on arrival | `early` |
//!
//! `layout` and `profile` serve the local searches, and `network` and `domain` the backtracking
//! ones. All draw from one seeded generator and count their `effort` in steps. So the same
//! system gives the same schedule, and a change to the order of the draws changes schedules.

mod anneal;
mod domain;
mod early;
mod effort;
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

use crate::verify::verify;
use crate::{Schedule, Span, System, Timetable, paper};
use anneal::Freedom;
pub(crate) use early::release_on_arrival;
use effort::Effort;
pub use effort::Progress;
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

/// A schedule, if one is found. With `first`, the first that meets every bound.
pub fn search(
    system: &System,
    first: bool,
    progress: &mut dyn FnMut(Progress),
) -> Option<Schedule> {
    let mut search = Search::new(system, allowance(system), progress);
    let by_paper = || verify(system, paper::propose(system)).ok();
    let mut schedule = match search.meet_bounds() {
        Ok(schedule) => schedule,
        Err(_) => by_paper()?,
    };
    if !first {
        schedule = search.lower_ages(schedule);
        let age = |schedule: &Schedule| schedule.analysis().summed_age();
        if let Some(better) = by_paper().filter(|paper| age(paper) < age(&schedule)) {
            schedule = search.lower_ages(better);
        }
        schedule = spread::spread(system, schedule);
    }
    Some(finish::finish(system, schedule))
}

/// A brief search, for the many trials that an explanation needs. Without a schedule, it gives
/// the timetable that came closest.
pub(crate) fn attempt(system: &System) -> Result<Schedule, Timetable> {
    Search::new(system, allowance(system) / 40, &mut |_| {}).meet_bounds()
}

/// Steps for a stage. A step takes a few nanoseconds.
fn allowance(system: &System) -> u64 {
    let tasks = system.tasks.len() as u64;
    (tasks * tasks * 1_000_000).min(200_000_000 + tasks * 2_000_000)
}

/// What the stages of one search share.
struct Search<'a> {
    system: &'a System,
    problem: Problem,
    allowance: u64,
    random: Pcg64Mcg,
    progress: &'a mut dyn FnMut(Progress),
}

impl<'a> Search<'a> {
    fn new(system: &'a System, allowance: u64, progress: &'a mut dyn FnMut(Progress)) -> Self {
        Self {
            system,
            problem: Problem::new(system),
            allowance,
            random: Pcg64Mcg::seed_from_u64(0),
            progress,
        }
    }

    /// The first schedule found, or else the timetable that came closest.
    fn meet_bounds(&mut self) -> Result<Schedule, Timetable> {
        let system = self.system;
        // Even a hopeless search leaves a good start for the next stage.
        let allowed =
            if self.problem.is_hopeless() { self.allowance / 500 } else { self.allowance };
        let effort = &mut Effort::new("placing jobs", allowed, self.progress);
        // The verifier decides, so offsets that only came close are tried too.
        let (Ok(offsets) | Err(offsets)) =
            separate::separate(&self.problem, effort, &mut self.random);
        let start = self.problem.timetable(system, &offsets);
        if let Ok(schedule) = verify(system, start.clone()) {
            return Ok(schedule);
        }
        let mut closest = start.clone();
        for (stage, freedom, percent) in FALLBACKS {
            let effort = &mut Effort::new(stage, self.allowance * percent / 100, self.progress);
            let from = if freedom.allows_per_job_offsets() { closest } else { start.clone() };
            match anneal::repair(system, from, freedom, effort, &mut self.random) {
                Ok(found) => return verify(system, found.clone()).map_err(|_| found),
                Err(timetable) => closest = timetable,
            }
        }
        Err(closest)
    }

    /// Uses no freedom that the schedule does not already need.
    fn lower_ages(&mut self, mut schedule: Schedule) -> Schedule {
        let system = self.system;
        let freedom = Freedom::needed_by(&schedule);
        let is_static = freedom == Freedom::Neither;
        if is_static {
            let offsets = self.lower_waits(self.problem.offsets(schedule.timetable()));
            schedule = verify(system, self.problem.timetable(system, &offsets)).unwrap_or(schedule);
        }
        let allowed = self.allowance / if is_static { 8 } else { 1 };
        let effort = &mut Effort::new("lowering sensor-to-actuator ages", allowed, self.progress);
        let timetable = anneal::improve(
            system,
            schedule.timetable().clone(),
            freedom,
            effort,
            &mut self.random,
        );
        verify(system, timetable).unwrap_or(schedule)
    }

    /// Tight bounds split the layouts into islands that no small move joins. A small system has
    /// steps to spare, so it starts afresh several times.
    fn lower_waits(&mut self, offsets: Vec<Span>) -> Vec<Span> {
        let (problem, random) = (&self.problem, &mut self.random);
        let starts = (STARTS_TIMES_UNITS / problem.units.len().max(1) as u64).clamp(1, MOST_STARTS);
        let (stage, allowed) = ("lowering edge ages", self.allowance / starts);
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
