//! What is kept for each node.

use std::collections::BTreeMap;

use freshness_gate::{InputId, NodeGates, Now};
use freshness_time::Time;
use freshness_wire::{Schedule, TaskKind, names};

use super::time_away::TimeAway;
use crate::features;
use crate::rcl::Handle;

/// The clocks that follow `/clock`, and what they read.
pub type SimulatedClocks = BTreeMap<Handle, Time>;

pub struct Node {
    pub name: String,
    pub gates: NodeGates,
    /// As its gates report it.
    pub instance: u64,
    pub clock: Handle,
    pub context: Handle,
    /// Its context is, so no loop of it is kept asleep.
    pub is_shut_down: bool,
    /// The inputs whose callback is running on some thread, or has a message from inside the process.
    pub inputs_in_callback: Vec<InputId>,
    pub time_away: TimeAway,
}

impl Node {
    pub fn new(name: &str, gates: NodeGates, instance: u64, context: Handle) -> Self {
        Self {
            name: name.to_owned(),
            gates,
            instance,
            clock: Handle::NONE,
            context,
            is_shut_down: false,
            inputs_in_callback: Vec::with_capacity(8),
            time_away: TimeAway::default(),
        }
    }

    /// Says which features the process has lost, of those that matter to this node.
    pub fn report_losses(&mut self, schedule: Option<&Schedule>) {
        let mut tasks = schedule.iter().flat_map(|schedule| &schedule.tasks);
        let has_loop =
            tasks.any(|task| task.kind == TaskKind::Loop && names::is_node(&task.node, &self.name));
        for loss in features::losses() {
            let matters = has_loop || !loss.feature.matters_only_to_loops();
            self.gates.notice(loss.feature.loss(), matters.then_some(&loss.report));
        }
    }

    pub fn now(&self, simulated: &SimulatedClocks) -> Now {
        self.time_at(freshness_os::system_time(), simulated)
    }

    /// The same, for a caller that has read the system clock already.
    pub fn time_at(&self, system: Time, simulated: &SimulatedClocks) -> Now {
        Now { ros: simulated.get(&self.clock).copied().unwrap_or(system), system }
    }

    /// One callback on this input has returned.
    pub fn leave_callback(&mut self, input: InputId) {
        if let Some(position) = self.inputs_in_callback.iter().position(|&other| other == input) {
            self.inputs_in_callback.swap_remove(position);
        }
    }
}
