//! One reading of the system file, and what came of it.

use std::path::Path;

use anyhow::{Result, ensure};
use freshness_document::Document;
use freshness_os::{Namespace, package};
use freshness_schedule_builder::chains::measured_chains;
use freshness_schedule_builder::knowledge::Knowledge;
use freshness_schedule_builder::{gated, with_id};
use freshness_synth::explain::{self, Suggestion};
use freshness_synth::placement::Placement;
use freshness_synth::{
    BestEffort, Leeway, Options, Release, System, Time, best_effort, stored, synthesise,
};
use freshness_wire::{Chain, Schedule};
use r2r::freshness_msgs::msg;

use crate::settings::{Fallback, Settings};

/// No more bounds or deadlines than this are named in a warning. `freshness synth` lists all.
const MOST_NAMED: usize = 5;

pub const BEST_EFFORT: &str = "the schedule is a best effort, and these are not guaranteed";
pub const GUARANTEE_IS_KEPT: &str = "The schedule in force is guaranteed. To replace it with a best \
    effort, set the parameter reload_may_lose_guarantee and reload again.";

pub struct Plan {
    pub system: System,
    /// Or why there is none.
    pub schedule: Result<Schedule, String>,
    /// What that has decided, for the next plan to start from.
    pub releases: Vec<Release>,
    /// It guarantees all that the user has asked for.
    pub is_acceptable: bool,
    /// What the user should know, though it stops nothing.
    pub warnings: Vec<String>,
    /// For `freshness compare`.
    pub measured_chains: Vec<Chain>,
}

impl Plan {
    /// Fails on bad input. It may take seconds.
    pub fn read(settings: &Settings, fallback: Fallback, in_force: &[Release]) -> Result<Self> {
        let path = &settings.system;
        ensure!(!path.is_empty(), "no system file was given: add `--ros-args -p system:=FILE`");
        let document = Document::read(&package::resolve(Path::new(path))?)?;
        let system = System::parse(&document)?.in_namespace(Namespace::of_process().as_str());
        Ok(Self::of(system, settings, fallback, in_force, Leeway::Full))
    }

    /// It moves as little as it can of the releases `in_force`.
    pub fn of(
        system: System,
        settings: &Settings,
        fallback: Fallback,
        in_force: &[Release],
        leeway: Leeway,
    ) -> Self {
        let (options, progress) = (Options { in_force, leeway, ..Options::default() }, &mut |_| {});
        let found = match fallback {
            Fallback::BestEffort => Ok(best_effort(&system, options, progress)),
            _ => synthesise(&system, options, progress)
                .map(|schedule| BestEffort { schedule, cure: None }),
        };
        let (mut warnings, mut releases, mut is_acceptable) = (Vec::new(), Vec::new(), false);
        let schedule = match found {
            Ok(found) => {
                let mut placement = Placement::new(&system, &found.schedule);
                if !settings.placement {
                    placement.cores.fill(None);
                }
                is_acceptable = found.schedule.is_acceptable();
                warnings.extend((!is_acceptable).then(|| unproven(&system, &found)));
                warnings.extend(caveats(&system, &found.schedule, &placement));
                releases = stored::releases(&system, &found.schedule);
                Ok(gated(&system, &found.schedule, &placement))
            }
            Err(why) if fallback == Fallback::KeepGuarantee => {
                Err(format!("{why}\n{GUARANTEE_IS_KEPT}"))
            }
            Err(why) => Err(why.to_string()),
        };
        let knowledge = Knowledge::of_process().unwrap_or_else(|error| {
            warnings.push(format!("only the shipped knowledge is used: {error}"));
            Knowledge::shipped()
        });
        let measured_chains = measured_chains(&system, &knowledge);
        Self { system, schedule, releases, is_acceptable, warnings, measured_chains }
    }

    /// Whether a message holds this plan's schedule, with gating on or off.
    pub fn is_source_of(&self, message: &msg::Schedule) -> bool {
        let Ok(own) = self.schedule.clone() else { return false };
        with_id(Schedule { gating: message.gating, ..own }, Time::ZERO).id == message.id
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
