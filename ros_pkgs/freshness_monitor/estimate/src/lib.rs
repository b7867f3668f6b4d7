//! Finds a robot's tasks, edges, times and chains in its job records, and writes them as a system file.
//!
//! 1. `scene` sets the housekeeping aside, and `threads` finds which callbacks share a thread.
//! 2. `select` chooses the callbacks that are tasks, `pace` finds what runs each, and `naming` names it.
//! 3. `inputs` finds the edges that bring a task messages, transforms and replies, with their `delivery`
//!    times. `memory` finds those inside a process, and `tf_waits` who waits for a transform.
//! 4. `chains` finds the routes to the actuators, and what is missing from them.
//! 5. `ties` keeps paired sensors together, and `waits` allows for long tails. `fleet` takes the
//!    robot's namespace out of the names. `build` takes these steps, which give a [`Model`].
//! 6. `system` makes a system of that, `bounds` suggests its bounds, and `write` gives its text.
//!
//! The audit finds its chains in the same model, and takes its [`Forecast`] from the same plan.
//! The coordinator makes one every few seconds, to keep its plan true.
//!
//! This crate is internal: it may change in any release.

mod bounds;
mod build;
mod chains;
mod delivery;
mod fleet;
mod forecast;
mod inputs;
mod memory;
mod model;
mod naming;
mod pace;
mod scene;
mod select;
mod settings;
mod system;
#[cfg(test)]
mod tests;
mod tf_waits;
mod threads;
mod ties;
mod waits;
mod write;

use std::time::Duration;

pub use bounds::suggest;
pub use chains::check_ends;
pub use forecast::Forecast;
use freshness_os::Namespace;
use freshness_synth::System;
use freshness_trace::Observations;
pub use model::{Chain, Edge, Evidence, Model, Purpose, Task};
pub use pace::Pace;
pub use settings::{Ends, Settings, is_named};
pub use system::{for_gating, resolved, stated};

const NO_TASK: &str = "no callback could be learnt from, so the file has no task. \
                       If they run seldom, watch for longer.";
const IDLE: &str = "the robot looks idle: no command was published, so no chain is known and nothing is \
                    gated. Learn again while it works on a goal, or name the end of a chain with --to.";

/// Gives the text of a system file, and what the user should be told of it. It fails on a name in
/// [`Settings::ends`] that nothing has.
pub fn system_file(
    observations: &Observations,
    duration: Duration,
    settings: &Settings,
    robot: &Namespace,
) -> Result<(String, Vec<String>), String> {
    let mut model = Model::of(observations, settings, Purpose::Gating);
    check_ends(&model, &settings.ends)?;
    fleet::remove_namespace(&mut model, robot);
    // The file leaves out what follows from the rest, so it takes only the bounds of the resolved system.
    let (mut stated, mut warnings) = (system::for_gating(&model), Vec::new());
    match system::resolved(&model) {
        _ if model.tasks.is_empty() => warnings.push(NO_TASK.to_owned()),
        Err(why) => warnings.push(format!("this file must be mended before it can be used: {why}")),
        Ok(resolved) => {
            let schedule = bounds::schedule(&resolved);
            let System { edges, chains, .. } = bounds::suggest(resolved, &schedule);
            stated = System { edges, chains, ..stated };
        }
    }
    warnings.extend((model.is_idle && model.chains.is_empty()).then(|| IDLE.to_owned()));
    let text = write::file(&model, &stated, &warnings, duration);
    let notes = model.notes.iter().map(|note| format!("note: {note}"));
    Ok((text, notes.chain(warnings.iter().map(|warning| format!("warning: {warning}"))).collect()))
}
