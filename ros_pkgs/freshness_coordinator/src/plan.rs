//! One reading of the system file, and what came of it.

use std::path::Path;

use anyhow::{Result, ensure};
use freshness_document::Document;
use freshness_gate::Schedule;
use freshness_schedule_builder::{gated, with_id};
use freshness_synth::placement::Placement;
use freshness_synth::{Options, System, Time, explain, synthesise};
use r2r::freshness_msgs::msg;

use crate::settings::Settings;

pub struct Plan {
    pub system: System,
    /// Or why there is none.
    pub schedule: Result<Schedule, String>,
    /// What the user should know, though it stops nothing.
    pub warnings: Vec<String>,
}

impl Plan {
    /// Fails on bad input. It may take seconds.
    pub fn read(settings: &Settings) -> Result<Self> {
        let path = &settings.system;
        ensure!(!path.is_empty(), "no system file was given: add `--ros-args -p system:=FILE`");
        let system = System::parse(&Document::read(Path::new(path))?)?;
        let mut warnings = Vec::new();
        for edge in (0..system.edges.len()).filter(|&edge| system.edges[edge].topic.is_none()) {
            warnings.push(format!(
                "{} has no topic, so it is neither awaited nor measured",
                system.edge_name(edge)
            ));
        }
        let schedule = match synthesise(&system, Options::default(), &mut |_| {}) {
            Ok(verified) => {
                let mut placement = Placement::new(&system, &verified);
                if !settings.placement {
                    placement.cores.fill(None);
                }
                warnings.extend(caveats(&system, &placement));
                Ok(gated(&system, &verified, &placement))
            }
            Err(why) => Err(why.to_string()),
        };
        Ok(Self { system, schedule, warnings })
    }

    /// Whether a message holds this plan's schedule, with gating on or off.
    pub fn is_source_of(&self, message: &msg::Schedule) -> bool {
        let Ok(own) = self.schedule.clone() else { return false };
        with_id(Schedule { gating: message.gating, ..own }, Time::ZERO).id == message.id
    }
}

/// What the guarantee depends on, beyond the system file's own figures.
fn caveats(system: &System, placement: &Placement) -> Vec<String> {
    let parallel = placement.parallel_in_node.iter().map(|&(first, second)| {
        let (first, second) = (&system.tasks[first], &system.tasks[second]);
        format!(
            "{} and {} overlap in time, so the guarantee holds only if {} runs them on two threads",
            first.name, second.name, first.node
        )
    });
    let inexact = "the guarantee does not hold: the schedule needs EDF, which fixed priorities \
                   can only approximate for these tasks.";
    let inexact = (!placement.is_edf).then(|| match explain::unknown_phases(system) {
        Some(cause) => format!("{inexact} {cause}"),
        None => inexact.to_owned(),
    });
    parallel.chain(inexact).collect()
}
