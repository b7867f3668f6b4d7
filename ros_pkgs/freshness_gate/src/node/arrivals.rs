//! What an adapter tells a node of the data that reaches it.
//!
//! Two things follow from a sample. Once it has *arrived*, no job waits for it any longer. Once it is
//! *stored*, the jobs that start are taken to read it.

use std::sync::Arc;

use freshness_time::Time;
use freshness_wire::{Receipt, Sample, Via};

use super::devices::Seen;
use super::{InputId, NodeGates};

impl NodeGates {
    /// The input that stands for a topic.
    pub fn input(&mut self, topic: &str) -> InputId {
        self.inputs.id(Via::Topic, topic)
    }

    /// The input that stands for a service's replies.
    pub fn service_input(&mut self, service: &str) -> InputId {
        self.inputs.id(Via::Service, service)
    }

    /// The topic that an input stands for.
    pub fn topic(&self, input: InputId) -> &Arc<str> {
        self.inputs.name(input)
    }

    /// What is recorded of a message on an input.
    pub fn sample(&self, input: InputId, receipt: Receipt) -> Sample {
        self.inputs.sample(input, receipt)
    }

    /// Callbacks that start from now on read this sample, and the newest of each other publisher.
    pub fn arrived(&mut self, input: InputId, receipt: Receipt, now: Time) {
        self.arriving(input, receipt, now);
        self.stored(input, receipt);
    }

    /// The first half of [`arrived`](Self::arrived): a message is on its way into its callback. A job
    /// that starts meanwhile, on another thread, is taken to read the sample before.
    pub fn arriving(&mut self, input: InputId, receipt: Receipt, now: Time) {
        self.set_arrival(input, receipt.published, now);
        self.see_input(input, receipt, now, Seen::Each);
    }

    /// The second half: that callback has returned. A service's reply has only this half.
    pub fn stored(&mut self, input: InputId, receipt: Receipt) {
        self.inputs.store(input, receipt);
    }

    /// The message that was arriving is kept back inside the node, so jobs wait for it again.
    pub fn withdraw(&mut self, input: InputId) {
        self.inputs.withdraw_arrival(input);
    }

    /// A sample has come for an input that jobs take for themselves, and waits in its queue.
    pub fn queued(&mut self, input: InputId, now: Time) {
        self.set_arrival(input, now, now);
    }

    /// A sample has been taken, and not to run its subscription's callback.
    pub fn polled(&mut self, input: InputId, receipt: Receipt, now: Time) {
        self.inputs.store(input, receipt);
        self.see_input(input, receipt, now, Seen::Polled);
    }

    /// A job of this task has finished, in any node of the process.
    pub fn produced_in_memory(&mut self, producer: &str, now: Time) {
        if let Some(input) = self.inputs.find(Via::Memory, producer) {
            self.set_arrival(input, now, now);
        }
    }

    /// A message has set a frame's transform, in a tf2 buffer that this node reads.
    pub fn transform_arrived(&mut self, child: &str, receipt: Receipt, now: Time) {
        const ANY_FRAME: &str = "";
        for frame in [child, ANY_FRAME] {
            let Some(input) = self.inputs.find(Via::Tf, frame) else { continue };
            // One message may set many frames, and reach several buffers.
            if self.inputs.arrivals[input.0] < Some(self.sent_at(receipt.published, now)) {
                self.arriving(input, receipt, now);
            }
        }
    }

    /// Callbacks can no longer read what has come on an input so far.
    pub fn forget(&mut self, input: InputId) {
        self.inputs.forget(input);
    }

    pub(super) fn set_arrival(&mut self, input: InputId, published: Time, now: Time) {
        self.inputs.set_arrival(input, self.sent_at(published, now));
    }

    /// When a sample that is here now was sent, in ROS time.
    fn sent_at(&self, published: Time, now: Time) -> Time {
        if self.header.use_sim_time {
            // A source timestamp says nothing of simulated time. And there, a producer may have
            // acted on a tick that this node has yet to see.
            now + self.last_step
        } else {
            published.min(now)
        }
    }

    /// The sample may be a device's.
    fn see_input(&mut self, input: InputId, receipt: Receipt, now: Time, seen: Seen) {
        if let Some(device) = self.devices.behind(input) {
            let sample = if self.header.use_sim_time { now } else { receipt.published };
            self.see_device(device, sample, seen);
        }
    }
}
