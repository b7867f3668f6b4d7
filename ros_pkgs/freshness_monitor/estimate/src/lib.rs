//! Finds a robot's tasks, edges, times and chains in its job records, and writes them as a system file.
//!
//! 1. `scene` sets the housekeeping aside, and `threads` finds which callbacks share a thread.
//! 2. `select` chooses the callbacks that are tasks, `pace` finds what runs each, and `naming` names it.
//! 3. `inputs` finds the edges that bring a task messages, transforms and replies, with their `delivery`
//!    times. `memory` finds those inside a process, and `tf_waits` who waits for a transform.
//! 4. `chains` finds the routes to the actuators, and what is missing from them.
//! 5. `ties` keeps paired sensors together, and `waits` allows for long tails. `fleet` takes the
//!    robot's namespace out of the names. All this makes a [`Model`].
//! 6. `draft` plans with several degrees of caution, suggests bounds, and picks one. `write` gives its text.
//!
//! The audit finds its chains in the same model, and takes its [`Forecast`] from the same plan.
//!
//! This crate is internal: it may change in any release.

mod chains;
mod delivery;
mod draft;
mod fleet;
mod forecast;
mod inputs;
mod memory;
mod model;
mod naming;
mod pace;
mod scene;
mod select;
#[cfg(test)]
mod tests;
mod tf_waits;
mod threads;
mod ties;
mod waits;
mod write;

use std::time::Duration;

pub use chains::{Chain, Ends, is_named};
pub use forecast::Forecast;
use freshness_os::Namespace;
use freshness_schedule_builder::knowledge::Knowledge;
use freshness_trace::Observations;
pub use model::{Edge, Evidence, Model, Purpose, Task};
pub use pace::Pace;

/// What the user has said of the robot.
#[derive(Clone)]
pub struct Settings {
    /// Those that its tasks share.
    pub cores: usize,
    /// Of ROS's stacks.
    pub knowledge: Knowledge,
    /// Patterns of further topics and nodes that are housekeeping.
    pub ignore: Vec<String>,
    /// Where chains should begin and end.
    pub ends: Ends,
}

impl Settings {
    /// With nothing added to what is shipped.
    pub fn new(cores: usize) -> Self {
        Self { cores, knowledge: Knowledge::shipped(), ignore: Vec::new(), ends: Ends::default() }
    }

    /// The knowledge, with what is to be ignored.
    pub fn all_knowledge(&self) -> Knowledge {
        self.knowledge.clone().ignoring(&self.ignore)
    }
}

/// Gives the text of a system file, and what the user should be told of it. It fails on a name in
/// [`Settings::ends`] that nothing has.
pub fn system_file(
    observations: &Observations,
    duration: Duration,
    settings: &Settings,
    robot: &Namespace,
) -> Result<(String, Vec<String>), String> {
    let mut model = Model::of(observations, settings, Purpose::Gating);
    settings.ends.check(&model)?;
    fleet::remove_namespace(&mut model, robot);
    let draft = draft::best(&model);
    let notes = model.notes.iter().map(|note| format!("note: {note}"));
    let warnings = draft.warnings.iter().map(|warning| format!("warning: {warning}"));
    Ok((write::file(&model, &draft, duration), notes.chain(warnings).collect()))
}
