//! The gates of one node: its callbacks, its inputs, and the schedule that they follow.
//!
//! An adapter makes one [`NodeGates`] for each node, [adds](NodeGates::add) the callbacks, and then
//! goes round this loop:
//!
//! 1. [`advance`](NodeGates::advance) to the present time, and tell of each sample that has
//!    [`arrived`](NodeGates::arrived) ([`arrivals`]).
//! 2. [`poll`](NodeGates::poll) each callback ([`release`]).
//! 3. [`start`](NodeGates::start) and [`finish`](NodeGates::finish) each job that is due ([`jobs`]).
//!
//! Whenever the schedule or a callback changes, [`assign`] gives each gate its plan again. Once
//! callbacks, topics and publishers are known, and while the schedule stays, nothing here allocates.

mod arrivals;
mod assign;
mod devices;
mod entry;
mod inputs;
mod jobs;
mod mismatch;
mod release;
mod running;
mod state;
mod warnings;

use std::sync::Arc;

pub use entry::CallbackId;
use entry::{Entry, Role};
use freshness_time::{Span, Time};
use freshness_wire::{Callback, CallbackKind, Endpoint, EndpointKind, Phase, Schedule};
pub use inputs::InputId;
pub use running::Running;
use state::START_UP;
pub use state::{NodeGates, Now};
use warnings::Warnings;

use crate::MAX_HOLD;

/// The periods of so many loops are remembered after those have ended.
const MAX_FORMER_LOOPS: usize = 16;

impl NodeGates {
    /// `process` must be the same for all nodes of a process, and differ at each start.
    pub fn set_process(&mut self, process: u64) {
        self.header.process = process;
        self.header_has_changed = true;
    }

    /// The node has made a publisher, a subscription or a service. Those tell nodes of one name apart.
    pub fn add_endpoint(&mut self, kind: EndpointKind, name: &str) {
        let endpoint = Endpoint { name: name.to_owned(), kind, message_type: String::new() };
        self.header.endpoints.push(endpoint);
        self.endpoints_changed();
    }

    /// The node has destroyed a publisher, a subscription or a service.
    pub fn remove_endpoint(&mut self, kind: EndpointKind, name: &str) {
        let is_it = |endpoint: &Endpoint| endpoint.kind == kind && endpoint.name == name;
        if let Some(position) = self.header.endpoints.iter().position(is_it) {
            self.header.endpoints.remove(position);
            self.endpoints_changed();
        }
    }

    /// Whether the node has such an endpoint.
    pub fn has_endpoint(&self, kind: EndpointKind, name: &str) -> bool {
        self.header.has(kind, name)
    }

    /// Adds a callback. A timer or a `Rate` first expires a whole period after `since`.
    pub fn add(&mut self, callback: Callback, since: Time) -> CallbackId {
        self.callbacks_added += 1;
        let id = CallbackId(self.callbacks_added);
        self.entries.insert(id, Entry::new(callback, self.settings, since));
        self.latest = self.latest.max(since);
        self.assign_tasks();
        id
    }

    /// Forgets a callback.
    pub fn remove(&mut self, id: CallbackId) {
        let Some(Entry { callback, role, .. }) = self.entries.remove(&id) else { return };
        if role != Role::NoTask {
            self.uptime = Span::ZERO;
        }
        if callback.kind == CallbackKind::RateLoop && !self.former_loops.contains(&callback.period)
        {
            self.former_loops.insert(0, callback.period);
            self.former_loops.truncate(MAX_FORMER_LOOPS);
        }
        self.assign_tasks();
        // The node may do nothing more for a long time, and the monitor must hear that it is idle.
        self.report_header();
    }

    /// Says why a callback cannot be gated, or with `None` that it can. The reason is reported if
    /// the callback is a task.
    pub fn set_obstacle(&mut self, id: CallbackId, obstacle: Option<&'static str>) {
        let Some(entry) = self.entries.get_mut(&id) else { return };
        if entry.obstacle != obstacle {
            entry.obstacle = obstacle;
            self.assign_tasks();
        }
    }

    /// From now on, the phases that this node estimates wait for [`take_phases`](Self::take_phases).
    pub fn keep_phases(&mut self) {
        self.kept_phases.get_or_insert_default();
    }

    /// The phases that have been kept since the last call.
    pub fn take_phases(&mut self) -> impl Iterator<Item = Phase> {
        self.kept_phases.iter_mut().flat_map(|kept| kept.drain(..))
    }

    /// Takes a device's phase, which any node may have estimated. To be called after
    /// [`advance`](Self::advance).
    pub fn offer_phase(&mut self, phase: &Phase) {
        let needs_new_plans = self.devices.hear(phase, self.latest);
        if needs_new_plans {
            self.assign_tasks();
        }
    }

    /// Whether ROS time is simulated.
    pub fn set_simulated(&mut self, is_simulated: bool, now: Time) {
        if self.header.use_sim_time != is_simulated {
            self.header.use_sim_time = is_simulated;
            self.realign(now);
        }
    }

    /// Takes a schedule that has been validated, or the reason why one was not.
    pub fn offer(&mut self, offered: Result<Arc<Schedule>, String>) {
        match offered {
            Ok(schedule) => {
                self.notice("schedule", None);
                self.switch.announce(schedule);
            }
            Err(cause) => {
                self.notice("schedule", Some(&format!("a schedule was ignored: {cause}")));
            }
        }
    }

    /// When the next schedule takes over.
    pub fn next_switch(&self) -> Option<Time> {
        self.switch.next_switch()
    }

    /// To be called before each round of polls. True if the clock has jumped back, or has only
    /// now begun: samples from before then are forgotten.
    pub fn advance(&mut self, now: Time) -> bool {
        let step = now - self.latest;
        let was_set_back = step < Span::ZERO;
        let has_just_begun = self.latest == Time::ZERO && step > MAX_HOLD;
        let has_jumped = was_set_back || has_just_begun;
        self.latest = now;
        if has_jumped {
            self.realign(now);
        } else if step > Span::ZERO {
            self.count_uptime(step);
        }
        if let Some(schedule) = self.switch.take_due(now, was_set_back) {
            self.header.schedule_id = schedule.id;
            self.schedule = Some(schedule);
            self.adopt_schedule();
        }
        if now >= self.next_review {
            self.review_warnings(now);
            let is_device_lost = self.devices.expire(now);
            if is_device_lost {
                self.assign_tasks();
            }
        }
        self.report_header();
        has_jumped
    }

    /// A lifecycle node starts its timers and loops whenever its manager gets round to it. Until then,
    /// none of them publishes.
    fn awaits_activation(&self) -> bool {
        let is_managed = |end: &Endpoint| {
            end.kind == EndpointKind::Service && end.name.ends_with("/change_state")
        };
        let is_at_work = |Entry { callback, .. }: &Entry| {
            let has_own_pace =
                !callback.is_subscription() && callback.kind != CallbackKind::Publisher;
            has_own_pace && !callback.outputs.is_empty()
        };
        !self.entries.values().any(is_at_work) && self.header.endpoints.iter().any(is_managed)
    }

    fn count_uptime(&mut self, step: Span) {
        self.last_step = step.min(START_UP);
        if self.has_started_up() || self.awaits_activation() {
            return;
        }
        self.uptime += self.last_step;
        if self.has_started_up() {
            // Only now are tasks reported as not found.
            self.assign_tasks();
        }
    }

    /// Forgets every time that was read off the clock before it jumped.
    fn realign(&mut self, now: Time) {
        self.latest = now;
        self.next_review = now;
        self.last_output_elsewhere = None;
        self.inputs.forget_all();
        for entry in self.entries.values_mut() {
            entry.gate.realign(now);
            entry.warnings = Warnings::default();
        }
        let is_device_lost = self.devices.forget_all();
        if is_device_lost {
            self.assign_tasks();
        }
        self.header_has_changed = true;
    }
}
