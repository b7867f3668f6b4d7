//! A loop that turns out to keep a phase of its own, and so is followed like a device.
//!
//! The system file cannot know whether a thread can be woken later. Its gate finds that out. If it
//! cannot, the gate publishes the loop's phase, as it would a device's.

use freshness_synth::Robot;
use freshness_synth::robot::Kind;
use freshness_wire::{Lock, Phase};

/// The robot with a device in place of the loop that has this phase. Gives nothing if it has no such
/// loop, or if the user has fixed that loop's offset.
pub fn as_device(robot: &Robot, phase: &Phase) -> Option<Robot> {
    let tasks = &robot.system.tasks;
    let id = tasks.iter().position(|task| *task.name == *phase.device)?;
    let is_tied = tasks[id].tied_to.is_some() || tasks.iter().any(|task| task.tied_to == Some(id));
    let is_free_to_plan = tasks[id].is_gated() && tasks[id].pinned_offset.is_none() && !is_tied;
    if robot.details[id].kind != Kind::Loop || phase.lock != Lock::Locked || !is_free_to_plan {
        return None;
    }
    let mut robot = robot.clone();
    let jitter = (phase.jitter * 2).round_up(2).min(tasks[id].period / 2);
    (robot.details[id].kind, robot.details[id].max_wait) = (Kind::Device { jitter }, None);
    Some(robot)
}
