//! A system, and what came of planning it.

use std::collections::HashSet;

use freshness_synth::chains::routes;
use freshness_synth::explain::{self, Suggestion};
use freshness_synth::placement::Placement;
use freshness_synth::usual::Usual;
use freshness_synth::{
    BestEffort, Bound, Options, Release, Span, System, Time, best_effort, stored, synthesise,
};
use freshness_wire::{Chain, Schedule};

use crate::chains::chains_along;
use crate::knowledge::Knowledge;
use crate::{gated, with_id};

/// No more bounds or deadlines than this are named in a warning. `freshness synth` lists all.
const MOST_NAMED: usize = 5;

/// How the warning of a best effort begins.
pub const BEST_EFFORT: &str = "the schedule is a best effort, and these are not guaranteed";
/// Why a reload gives no schedule.
pub const GUARANTEE_IS_KEPT: &str = "The schedule in force is guaranteed. To replace it with a best \
    effort, set the parameter reload_may_lose_guarantee and reload again.";

/// What may be published if no schedule meets every bound.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Fallback {
    /// The best that there is.
    BestEffort,
    /// Nothing.
    Nothing,
    /// Nothing, since a guaranteed schedule is in force.
    KeepGuarantee,
}

/// A system, and what came of planning it.
#[derive(Clone)]
pub struct Plan {
    /// As its file has it, or as it was learnt.
    pub system: System,
    /// Or why there is none.
    pub schedule: Result<Schedule, String>,
    /// What that has decided, for the next plan to start from.
    pub releases: Vec<Release>,
    /// It guarantees all that the user has asked for.
    pub is_acceptable: bool,
    /// The user's own bounds that it does not guarantee.
    pub unproven: HashSet<Bound>,
    /// What the user should know, though it stops nothing.
    pub warnings: Vec<String>,
    /// Those that the file names, and then its other routes.
    pub measured_chains: Vec<Chain>,
    /// For each of those, the mean reaction that the schedule should give.
    pub expected: Vec<Span>,
}

impl Plan {
    /// It may take seconds. Without `is_placed`, jobs are left to run on any CPU.
    pub fn of(system: System, options: Options, fallback: Fallback, is_placed: bool) -> Self {
        let mut warnings = Vec::new();
        let knowledge = Knowledge::of_process().unwrap_or_else(|error| {
            warnings.push(format!("only the shipped knowledge is used: {error}"));
            Knowledge::shipped()
        });
        let paths = routes::named_first(&system, &knowledge.roles_in(&system));
        let progress = &mut |_| {};
        let found = match fallback {
            Fallback::BestEffort => Ok(best_effort(&system, options, progress)),
            _ => synthesise(&system, options, progress)
                .map(|schedule| BestEffort { schedule, cure: None }),
        };
        let mut plan = Self {
            schedule: Err(String::new()),
            releases: Vec::new(),
            is_acceptable: false,
            unproven: HashSet::new(),
            measured_chains: chains_along(&system, &paths),
            expected: Vec::new(),
            warnings,
            system,
        };
        match found {
            Ok(found) => plan.take(&found, &paths, is_placed),
            Err(why) if fallback == Fallback::KeepGuarantee => {
                plan.schedule = Err(format!("{why}\n{GUARANTEE_IS_KEPT}"));
            }
            Err(why) => plan.schedule = Err(why.to_string()),
        }
        plan
    }

    fn take(&mut self, found: &BestEffort, paths: &[routes::Path], is_placed: bool) {
        let (system, schedule) = (&self.system, &found.schedule);
        let mut placement = Placement::new(system, schedule);
        if !is_placed {
            placement.cores.fill(None);
        }
        self.is_acceptable = schedule.is_acceptable();
        self.unproven =
            schedule.unproven_bounds().filter(|&bound| !system.is_suggested(bound)).collect();
        self.warnings.extend((!self.is_acceptable).then(|| unproven(system, found)));
        self.warnings.extend(caveats(system, schedule, &placement));
        self.releases = stored::releases(system, schedule);
        let usual = Usual::new(system, schedule);
        // A slower task passes over some samples, whatever its offset is.
        let passed_over = |path: &routes::Path| {
            let periods = || system.tasks_along(path).map(|task| system.tasks[task].period);
            (periods().max().unwrap_or_default() - periods().next().unwrap_or_default()) / 2
        };
        self.expected =
            paths.iter().map(|path| usual.latency(path).usual + passed_over(path)).collect();
        self.schedule = Ok(gated(system, schedule, &placement));
    }

    /// The id of its schedule, with gating on or off.
    pub fn id(&self, gating: bool) -> Option<u64> {
        let own = self.schedule.clone().ok()?;
        Some(with_id(Schedule { gating, ..own }, Time::ZERO).id)
    }
}

/// What a best effort does not guarantee, apart from what `learn` has only suggested.
fn unproven(system: &System, BestEffort { schedule, cure }: &BestEffort) -> String {
    let bounds = explain::not_guaranteed(system, schedule)
        .into_iter()
        .filter(|&(bound, _)| !system.is_suggested(bound));
    let mut all: Vec<String> =
        bounds.map(|(bound, reason)| format!("{}: {reason}", system.bound_name(bound))).collect();
    if all.is_empty() || !system.excuses_deadlines() {
        all.extend(explain::late_jobs(system, schedule));
    }
    if all.len() > MOST_NAMED {
        let more = all.len() - MOST_NAMED;
        all.splice(
            MOST_NAMED..,
            [format!("and {more} more, which `freshness synth --best-effort` lists")],
        );
    }
    let cure = cure.map(|allow| {
        format!(
            ". Every bound is met with `{}` in the system file",
            Suggestion::Allow(allow.words())
        )
    });
    format!("{BEST_EFFORT}: {}{}", all.join("; "), cure.unwrap_or_default())
}

/// What the guarantee depends on, beyond the system file's own figures.
fn caveats(
    system: &System,
    schedule: &freshness_synth::Schedule,
    placement: &Placement,
) -> Vec<String> {
    let parallel = schedule.needs_threads().iter().map(|overlap| overlap.describe(system));
    let inexact = "the guarantee does not hold: the schedule needs EDF, which fixed priorities \
                   can only approximate for these tasks.";
    let inexact = (!placement.is_edf).then(|| match explain::unknown_phases(system) {
        Some(cause) => format!("{inexact} {cause}"),
        None => inexact.to_owned(),
    });
    parallel.chain(inexact).collect()
}
