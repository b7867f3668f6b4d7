//! The end of any job: its record is completed, and the process's other nodes hear of its result.

use freshness_gate::{CallbackId, InputId, Now, Running};
use freshness_os::thread_id;
use freshness_wire::{AccessKind, EndpointKind, Receipt, names};

use crate::lock_log::{self, Nesting};
use crate::rcl::Handle;
use crate::registry::{Registry, Taker};

/// Adds the locks that a job shares, the workers that it has woken, and the replies that it has had.
pub fn complete(
    registry: &mut Registry,
    (node, id): (Handle, CallbackId),
    nesting: Nesting,
    running: &mut Running,
) {
    let Some(node) = registry.nodes.get(&node) else { return };
    let taker = match node.gates.sole_loop_period(id) {
        Some(period) => Taker::Loop(node.instance, period),
        None => Taker::Callback(node.instance, id),
    };
    lock_log::drain(nesting, |access| {
        let is_notify = access.kind == AccessKind::Notify;
        if is_notify || registry.shared_locks.note(access, taker) {
            running.access(access);
        }
    });
    registry.services.end_job((thread_id(), nesting), running);
}

/// Reports a job. Any that takes its result from memory need wait no longer.
pub fn report(
    registry: &mut Registry,
    (owner, id): (Handle, CallbackId),
    now: Now,
    running: &mut Running,
) {
    let Some(node) = registry.nodes.get_mut(&owner) else { return };
    running.job.thread = thread_id();
    node.gates.finish(id, now, running);
    let Some(producer) = node.gates.producer_in_memory(id) else { return };
    for (_, other) in registry.nodes.iter_mut().filter(|&(&handle, _)| handle != owner) {
        other
            .gates
            .produced_in_memory(&producer, other.time_at(now.system, &registry.simulated).ros);
    }
}

/// A node with a made-up name is a library's helper, and stores its messages for the process's other
/// nodes. One that subscribes for itself has its own copy.
pub fn share_if_helper(registry: &mut Registry, owner: Handle, input: InputId, receipt: Receipt) {
    let helper = registry.nodes.get(&owner).filter(|node| names::is_anonymous(&node.name));
    let Some(topic) = helper.map(|helper| helper.gates.topic(input).clone()) else { return };
    for node in registry.nodes.values_mut() {
        let has_own_copy = node.gates.has_endpoint(EndpointKind::Subscription, &topic);
        if !has_own_copy && !names::is_anonymous(&node.name) {
            let (input, now) = (node.gates.input(&topic), node.now(&registry.simulated));
            node.gates.arrived(input, receipt, now.ros);
        }
    }
}
