//! A loop that turns out to keep a phase of its own, and so is followed like a device.
//!
//! The system file cannot know whether a thread can be woken later. Its gate finds that out. If it
//! cannot, the gate publishes the loop's phase, as it would a device's.

use freshness_synth::{System, Trigger};
use freshness_wire::{Lock, Phase};

/// The robot with a device in place of the loop that has this phase. Gives nothing if it has no such
/// loop, or if the user has fixed that loop's offset.
pub fn as_device(system: &System, phase: &Phase) -> Option<System> {
    let id = system.tasks.iter().position(|task| *task.name == *phase.device)?;
    let task = &system.tasks[id];
    let is_free_to_plan = task.is_gated && system.is_offset_open(id);
    if task.trigger != Trigger::Loop || phase.lock != Lock::Locked || !is_free_to_plan {
        return None;
    }
    let (mut system, jitter) =
        (system.clone(), (phase.jitter * 2).round_up(2).min(task.period / 2));
    (system.tasks[id].trigger, system.tasks[id].max_wait) = (Trigger::Device { jitter }, None);
    Some(system)
}
