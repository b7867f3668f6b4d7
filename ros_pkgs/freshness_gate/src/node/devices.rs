//! The devices that one node has to do with: those that it follows, and those that it can see.
//!
//! A device is seen by its own node, and by each node that reads it. So it is followed even if its
//! driver runs without us. Each of those nodes estimates its phase, and all have a rank. A node
//! reports its estimate only while it hears none of a lower rank, so one speaks for all.
//!
//! A node also estimates the phase of a loop of its own that cannot be moved. On hearing of that, the
//! coordinator plans again, with the loop as a device.

use std::sync::Arc;

use freshness_time::{Span, Time};
use freshness_wire::{Phase, Schedule, Task, TaskKind, Via};

use super::inputs::{InputId, Inputs};
use crate::device::{DeviceClock, Estimator};

/// The shortest time between two reports of a device's phase.
const REPORT_EVERY: Span = Span::millis(50);

/// A position in a node's devices, while the schedule stays.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct DeviceId(usize);

struct Device {
    name: Arc<str>,
    typical: Span,
    /// The phase that counts, whichever node has estimated it.
    heard: Option<Phase>,
    /// That phase, if it can be followed.
    clock: Option<DeviceClock>,
    /// How often the phase has jumped.
    epoch: u64,
    /// How this node sees the device, if it does, and its rank.
    view: Option<(View, u32)>,
    estimator: Estimator,
    last_report: Time,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum View {
    /// The device's task is in this node.
    Publishing,
    Input(InputId),
}

/// Which of a device's samples a node sees.
#[derive(Clone, Copy)]
pub enum Seen {
    Each,
    /// Only those that a job takes for itself.
    Polled,
}

#[derive(Default)]
pub struct Devices(Vec<Device>);

/// How a node that has the `own` tasks sees a device. Readers rank in the order of the schedule.
fn view_of(
    device: usize,
    own: &[usize],
    schedule: &Schedule,
    inputs: &mut Inputs,
) -> Option<(View, u32)> {
    if own.contains(&device) {
        return Some((View::Publishing, 0));
    }
    own.iter().find_map(|&reader| {
        let input = schedule.tasks[reader].inputs_with_topic().find(|input| {
            input.producer == schedule.tasks[device].name && input.via != Via::Service
        })?;
        Some((View::Input(inputs.of_edge(input)), reader as u32 + 1))
    })
}

impl Devices {
    /// What is known of a device lasts from one schedule to the next, while its period stays.
    /// `own` has the positions of the node's tasks.
    pub fn adopt(&mut self, schedule: &Schedule, own: &[usize], inputs: &mut Inputs) {
        let mut known = std::mem::take(&mut self.0);
        let may_be_device = |(position, task): &(usize, &Task)| {
            task.kind == TaskKind::Device || (task.kind == TaskKind::Loop && own.contains(position))
        };
        for (position, task) in schedule.tasks.iter().enumerate().filter(may_be_device) {
            let view = view_of(position, own, schedule, inputs);
            let follows_it =
                |&follower: &usize| schedule.tasks[follower].follows.as_ref() == Some(&task.name);
            if view.is_none() && !own.iter().any(follows_it) {
                continue;
            }
            let is_same = |old: &Device| {
                *old.name == *task.name && old.estimator.nominal() == task.cadence.period
            };
            let device = match known.iter().position(is_same) {
                Some(position) => known.swap_remove(position),
                None => Device::new(task),
            };
            self.0.push(Device { view, typical: task.typical, ..device });
        }
    }

    pub fn find(&self, name: &str) -> Option<DeviceId> {
        self.0.iter().position(|device| *device.name == *name).map(DeviceId)
    }

    /// Gives nothing while the device cannot be followed.
    pub fn clock(&self, id: DeviceId) -> Option<DeviceClock> {
        self.0[id.0].clock
    }

    /// The device whose samples come on an input, if this node estimates its phase from those.
    pub fn behind(&self, input: InputId) -> Option<DeviceId> {
        let is_behind =
            |device: &Device| matches!(device.view, Some((View::Input(own), _)) if own == input);
        self.0.iter().position(is_behind).map(DeviceId)
    }

    /// A device has published. Gives its phase, if that is to be reported now.
    pub fn see(&mut self, id: DeviceId, sample: Time, seen: Seen) -> Option<Phase> {
        let device = &mut self.0[id.0];
        let (_, rank) = device.view?;
        match seen {
            Seen::Each => device.estimator.add(sample),
            Seen::Polled => device.estimator.add_polled(sample),
        }
        let is_outranked = device.heard.as_ref().is_some_and(|heard| heard.rank < rank);
        if is_outranked || (sample - device.last_report).abs() < REPORT_EVERY {
            return None;
        }
        device.last_report = sample;
        device.estimator.phase(&device.name, rank)
    }

    /// True if the device's followers need new plans: it is found, is lost, or has another phase.
    pub fn hear(&mut self, phase: &Phase, now: Time) -> bool {
        let Some(id) = self.find(&phase.device) else { return false };
        let device = &mut self.0[id.0];
        let nominal = device.estimator.nominal();
        if !phase.counts(device.heard.as_ref(), nominal, now) {
            return false;
        }
        if !device.heard.as_ref().is_some_and(|old| phase.slews_from(old)) {
            device.epoch += 1;
        }
        device.heard = Some(phase.clone());
        let clock = DeviceClock::of(phase, nominal, device.typical, device.epoch);
        match (std::mem::replace(&mut device.clock, clock), clock) {
            (Some(old), Some(new)) => !new.continues(&old),
            (old, new) => old != new,
        }
    }

    /// Forgets the phases that have lapsed. True if one of them could be followed.
    pub fn expire(&mut self, now: Time) -> bool {
        let mut is_any_lost = false;
        for device in &mut self.0 {
            let nominal = device.estimator.nominal();
            if device.heard.as_ref().is_some_and(|heard| heard.has_lapsed(nominal, now)) {
                is_any_lost |= device.clock.is_some();
                (device.heard, device.clock) = (None, None);
            }
        }
        is_any_lost
    }

    /// The clock has jumped. True if a device could be followed.
    pub fn forget_all(&mut self) -> bool {
        let is_any_lost = self.0.iter().any(|device| device.clock.is_some());
        for device in &mut self.0 {
            (device.heard, device.clock) = (None, None);
            device.estimator = Estimator::new(device.estimator.nominal());
        }
        is_any_lost
    }
}

impl Device {
    fn new(task: &Task) -> Self {
        Self {
            name: task.name.as_str().into(),
            typical: task.typical,
            heard: None,
            clock: None,
            epoch: 0,
            view: None,
            estimator: Estimator::new(task.cadence.period),
            last_report: Time::ZERO,
        }
    }
}
