//! One reading of the system file, and what came of it.

use std::path::Path;

use anyhow::{Result, ensure};
use freshness_document::Document;
use freshness_os::{Namespace, package};
use freshness_schedule_builder::knowledge::Knowledge;
use freshness_schedule_builder::{gated, measured_chains, with_id};
use freshness_synth::placement::Placement;
use freshness_synth::{Options, Robot, Time, best_effort, explain, plan};
use freshness_wire::{Chain, Schedule};
use r2r::freshness_msgs::msg;

use crate::settings::Settings;

/// No more bounds or deadlines than this are named in a warning. `freshness synth` lists all.
const DOUBTS_NAMED: usize = 5;

/// What may be published if no schedule meets every bound.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Fallback {
    BestEffort,
    Nothing,
    /// Nothing, since a guaranteed schedule is in force.
    KeepGuarantee,
}

pub const BEST_EFFORT: &str = "the schedule is a best effort, and these are not guaranteed";
pub const GUARANTEE_IS_KEPT: &str = "The schedule in force is guaranteed. To replace it with a best \
    effort, set the parameter reload_may_lose_guarantee and reload again.";

pub struct Plan {
    pub robot: Robot,
    /// Or why there is none.
    pub schedule: Result<Schedule, String>,
    /// What the user should know, though it stops nothing.
    pub warnings: Vec<String>,
    /// For `freshness compare`.
    pub measured_chains: Vec<Chain>,
}

impl Plan {
    /// Fails on bad input. It may take seconds.
    pub fn read(settings: &Settings, fallback: Fallback) -> Result<Self> {
        let path = &settings.system;
        ensure!(!path.is_empty(), "no system file was given: add `--ros-args -p system:=FILE`");
        let document = Document::read(&package::resolve(Path::new(path))?)?;
        let robot = Robot::parse(&document)?.in_namespace(Namespace::of_process().as_str());
        Ok(Self::of(robot, settings, fallback))
    }

    /// It may take seconds.
    pub fn of(robot: Robot, settings: &Settings, fallback: Fallback) -> Self {
        let mut warnings = Vec::new();
        let (options, progress) = (Options::default(), &mut |_| {});
        let found = match fallback {
            Fallback::BestEffort => Ok(best_effort(&robot, options, progress)),
            Fallback::Nothing => plan(&robot, options, progress).map_err(|why| why.to_string()),
            Fallback::KeepGuarantee => {
                plan(&robot, options, progress).map_err(|why| format!("{why}\n{GUARANTEE_IS_KEPT}"))
            }
        };
        let schedule = match found {
            Ok(verified) => {
                let mut placement = Placement::new(&robot.system, &verified);
                if !settings.placement {
                    placement.cores.fill(None);
                }
                warnings.extend(doubts(&robot, &verified));
                warnings.extend(caveats(&robot, &verified, &placement));
                Ok(gated(&robot, &verified, &placement))
            }
            Err(why) => Err(why),
        };
        let knowledge = Knowledge::of_process().unwrap_or_else(|error| {
            warnings.push(format!("only the shipped knowledge is used: {error}"));
            Knowledge::shipped()
        });
        Self { measured_chains: measured_chains(&robot, &knowledge), robot, schedule, warnings }
    }

    /// Whether a message holds this plan's schedule, with gating on or off.
    pub fn is_source_of(&self, message: &msg::Schedule) -> bool {
        let Ok(own) = self.schedule.clone() else { return false };
        with_id(Schedule { gating: message.gating, ..own }, Time::ZERO).id == message.id
    }
}

/// What a best-effort schedule does not guarantee.
fn doubts(robot: &Robot, schedule: &freshness_synth::Schedule) -> Option<String> {
    let doubted = explain::not_guaranteed(robot, schedule);
    let describe = |doubted: &explain::NotGuaranteed| {
        format!("{}: {}", doubted.bounded.name(robot), doubted.reason)
    };
    let mut doubts: Vec<String> =
        doubted.iter().map(describe).chain(explain::late_jobs(robot, schedule)).collect();
    if doubts.len() > DOUBTS_NAMED {
        let more = format!(
            "and {} more, which `freshness synth --best-effort` lists",
            doubts.len() - DOUBTS_NAMED
        );
        doubts.splice(DOUBTS_NAMED.., [more]);
    }
    (!doubts.is_empty()).then(|| format!("{BEST_EFFORT}: {}", doubts.join("; ")))
}

/// What the guarantee depends on, beyond the system file's own figures.
fn caveats(
    robot: &Robot,
    schedule: &freshness_synth::Schedule,
    placement: &Placement,
) -> Vec<String> {
    let system = &robot.system;
    let parallel = schedule.needs_threads().iter().map(|overlap| overlap.describe(robot));
    let inexact = "the guarantee does not hold: the schedule needs EDF, which fixed priorities \
                   can only approximate for these tasks.";
    let inexact = (!placement.is_edf).then(|| match explain::unknown_phases(system) {
        Some(cause) => format!("{inexact} {cause}"),
        None => inexact.to_owned(),
    });
    parallel.chain(inexact).collect()
}
