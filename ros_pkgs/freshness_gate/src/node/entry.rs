//! All that a node knows of one of its callbacks.

use std::sync::Arc;

use freshness_time::{Span, Time};
use freshness_wire::{Budget, Callback, CallbackKind, CpuShare};

use super::devices::DeviceId;
use super::inputs::InputId;
use super::warnings::Warnings;
use crate::Settings;
use crate::gate::{Gate, SleepGate, SubscriptionGate, TimerGate};

/// A callback of one node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct CallbackId(pub(super) u64);

/// What the schedule in force says of a callback.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// It is not in the schedule.
    NoTask,
    /// It is only measured: its task is not gated, or gating is off.
    Measured,
    /// It should be gated. It is, unless a [mismatch](super::mismatch) forbids that.
    Gated,
}

pub struct Entry {
    pub callback: Callback,
    pub gate: Gate,
    /// The period that a timer was made with.
    pub first_period: Span,

    // From the schedule.
    pub role: Role,
    /// The name in its records.
    pub name: Arc<str>,
    /// The inputs on which its task has an edge.
    pub reads: Vec<InputId>,
    /// Its task is the producer of an edge that passes in memory.
    pub feeds_memory: bool,
    /// The topics that its task publishes, so far as the system file names them.
    pub outputs: Vec<String>,
    /// The real-time levels of its jobs, in turn.
    pub levels: Vec<u8>,
    pub budget: Option<Budget>,
    pub cpus: Option<CpuShare>,
    /// The device whose clock its releases count on.
    pub follows: Option<DeviceId>,
    /// The device that it is. Its `outputs` are that one's samples.
    pub device: Option<DeviceId>,

    // From the running node.
    /// Why it cannot be gated, if its adapter knows of a reason.
    pub obstacle: Option<&'static str>,
    pub has_several_publishers: bool,
    /// An output of its task is published, but not by this callback.
    pub has_output_elsewhere: bool,
    pub only_wakes_a_thread: bool,
    pub warnings: Warnings,
    /// Messages, since its last job.
    pub dropped: u32,
    pub last_execution: Span,
}

impl Entry {
    pub fn new(callback: Callback, settings: Settings, since: Time) -> Self {
        let gate = match callback.kind {
            _ if callback.is_subscription() => {
                Gate::Subscription(SubscriptionGate::new(settings, since))
            }
            CallbackKind::Callback | CallbackKind::RateLoop => {
                Gate::Timer(TimerGate::new(callback.period, settings, since))
            }
            CallbackKind::GridLoop | CallbackKind::FreeLoop => {
                Gate::Sleep(Box::new(SleepGate::new(settings, since)))
            }
            CallbackKind::Publisher | CallbackKind::Worker => Gate::Open,
        };
        Self {
            first_period: callback.period,
            callback,
            gate,
            role: Role::NoTask,
            name: Arc::default(),
            reads: Vec::new(),
            feeds_memory: false,
            outputs: Vec::new(),
            levels: Vec::new(),
            budget: None,
            cpus: None,
            follows: None,
            device: None,
            obstacle: None,
            has_several_publishers: false,
            has_output_elsewhere: false,
            only_wakes_a_thread: false,
            warnings: Warnings::default(),
            dropped: 0,
            last_execution: Span::ZERO,
        }
    }
}
