//! What a node's gates know, and the header in which the node reports that.

use std::collections::BTreeMap;
use std::sync::Arc;

use freshness_time::{Span, Time};
use freshness_wire::{Callback, Header, Phase, Schedule, ScheduleSwitch};

use super::devices::{DeviceId, Devices, Seen};
use super::entry::{CallbackId, Entry};
use super::inputs::Inputs;
use super::warnings::Warning;
use crate::Settings;
use crate::journal::Writer;

/// A task is reported as not found only this long after its node starts. The time starts again when
/// the node destroys a task's callback, since the node may be shutting down.
pub const START_UP: Span = Span::secs(2);
/// How often to clear old warnings, and to stop following devices that have fallen silent.
const REVIEW_EVERY: Span = Span::millis(500);

/// One instant on two clocks.
#[derive(Clone, Copy, Debug, Default)]
pub struct Now {
    /// The schedule's clock. It is the system's, unless it is simulated.
    pub ros: Time,
    /// The clock by which the middleware stamps messages.
    pub system: Time,
}

impl Now {
    /// Whether ROS time comes from `/clock`.
    pub fn is_simulated(self) -> bool {
        self.ros != self.system
    }
}

/// All gates of one node.
pub struct NodeGates {
    pub(super) settings: Settings,
    pub(super) entries: BTreeMap<CallbackId, Entry>,
    pub(super) callbacks_added: u64,
    pub(super) inputs: Inputs,
    pub(super) devices: Devices,
    /// The schedule in force.
    pub(super) schedule: Option<Arc<Schedule>>,
    /// The positions in it of this node's tasks.
    pub(super) own_tasks: Vec<usize>,
    pub(super) switch: ScheduleSwitch,
    /// The periods of the loops on a `Rate` that have ended, the latest first.
    pub(super) former_loops: Vec<Span>,

    /// The latest ROS time that the adapter has passed in.
    pub(super) latest: Time,
    /// How far the clock moved when it last did.
    pub(super) last_step: Span,
    /// How much of [`START_UP`] has passed.
    pub(super) uptime: Span,
    /// When the node last published outside any job.
    pub(super) last_output_elsewhere: Option<Time>,

    pub(super) journal: Writer,
    /// Present if the adapter sends the node's phases itself, and not through the journal.
    pub(super) kept_phases: Option<Vec<Phase>>,
    pub(super) jobs_reported: u64,
    /// Its callbacks and notices are filled in as it is reported.
    pub(super) header: Header,
    /// Something that goes into the header has changed since that was last reported.
    pub(super) header_has_changed: bool,
    /// What the adapter has to say, by subject.
    pub(super) notices: BTreeMap<&'static str, String>,
    /// Where the schedule and the callbacks disagree.
    pub(super) mismatches: Vec<String>,
    pub(super) next_review: Time,
}

impl NodeGates {
    /// `instance` must differ at each start of the node.
    pub fn new(node: &str, instance: u64, settings: Settings, journal: Writer) -> Self {
        Self {
            settings,
            entries: BTreeMap::new(),
            callbacks_added: 0,
            inputs: Inputs::default(),
            devices: Devices::default(),
            schedule: None,
            own_tasks: Vec::new(),
            switch: ScheduleSwitch::default(),
            former_loops: Vec::new(),
            latest: Time::ZERO,
            last_step: Span::ZERO,
            uptime: Span::ZERO,
            last_output_elsewhere: None,
            journal,
            kept_phases: None,
            jobs_reported: 0,
            header: Header { node: node.to_owned(), instance, ..Header::default() },
            header_has_changed: true,
            notices: BTreeMap::new(),
            mismatches: Vec::new(),
            next_review: Time::ZERO,
        }
    }

    /// Whether the schedule gates by a system file.
    pub(super) fn has_declared_edges(&self) -> bool {
        self.schedule.as_ref().is_some_and(|schedule| schedule.gating && !schedule.is_automatic)
    }

    pub(super) fn has_started_up(&self) -> bool {
        self.uptime >= START_UP
    }

    pub(super) fn see_device(&mut self, device: DeviceId, sample: Time, seen: Seen) {
        let Some(phase) = self.devices.see(device, sample, seen) else { return };
        match &mut self.kept_phases {
            Some(kept) => kept.push(phase),
            None => self.journal.phase(self.header.instance, phase),
        }
    }
}

/// What the node says of itself, in the header of its job records.
impl NodeGates {
    /// Says something on a subject, or with `None` takes it back.
    pub fn notice(&mut self, subject: &'static str, text: Option<&str>) {
        if self.notices.get(subject).map(String::as_str) == text {
            return;
        }
        match text {
            Some(text) => self.notices.insert(subject, text.to_owned()),
            None => self.notices.remove(subject),
        };
        self.header_has_changed = true;
    }

    pub(super) fn warn(&mut self, id: CallbackId, warning: Warning) {
        let Some(entry) = self.entries.get_mut(&id) else { return };
        let period = entry.gate.plan().map_or(entry.callback.period, |plan| plan.releases.period());
        let is_new = entry.warnings.count(warning, period, self.latest);
        self.header_has_changed |= is_new;
    }

    pub(super) fn review_warnings(&mut self, now: Time) {
        self.next_review = now + REVIEW_EVERY;
        for entry in self.entries.values_mut() {
            let has_any_ended = entry.warnings.expire(now);
            self.header_has_changed |= has_any_ended;
        }
    }

    /// Reports the header, if it has changed. [`advance`](Self::advance) and each job do so too.
    pub fn report_header(&mut self) {
        if !self.header_has_changed {
            return;
        }
        let mut header = self.header.clone();
        header.endpoints.sort_by(|a, b| (&a.name, a.kind as u8).cmp(&(&b.name, b.kind as u8)));
        header.endpoints.dedup();
        header.notices.extend(self.mismatches.iter().cloned());
        for Entry { name, callback, warnings, .. } in self.entries.values() {
            header.callbacks.push(Callback { name: name.to_string(), ..callback.clone() });
            for warning in warnings.current() {
                header.notices.push(format!("{name} {}", warning.words()));
            }
        }
        header.notices.extend(self.notices.values().cloned());
        // A journal that is full is tried again.
        let was_written = self.journal.header(header);
        self.header_has_changed = !was_written;
    }
}

impl Drop for NodeGates {
    fn drop(&mut self) {
        self.journal.close(self.header.instance);
    }
}
