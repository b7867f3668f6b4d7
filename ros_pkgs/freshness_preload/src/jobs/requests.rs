//! Data that a job fetches from a service.
//!
//! | When the reply is taken | Then |
//! |---|---|
//! | The job that asked is still open, on any thread | That job has read it, and has waited for it |
//! | That job has ended | It wakes the thread that takes it, as a [worker](super::workers) |

use freshness_os::thread_id;
use freshness_wire::Receipt;

use super::thread::{Thread, with_thread};
use crate::lock_log;
use crate::rcl::{Code, Handle};
use crate::registry::with_registry;

/// False for a client of an action, or of another hidden service.
pub fn is_followed(client: Handle) -> bool {
    with_registry(|registry| registry.services.clients.contains_key(&client)) == Some(true)
}

/// `real` sends the request, and gives its number too if it has.
pub fn send(client: Handle, real: impl FnOnce() -> (Code, Option<i64>)) -> Code {
    let add = |thread: &mut Thread| {
        let sender = (thread_id(), thread.nesting()?);
        with_registry(|registry| {
            registry.services.clients.get(&client)?;
            let sent = freshness_os::system_time();
            registry.services.add_request(client, sender, sent);
            Some(sent)
        })?
    };
    let sent = with_thread(add).flatten();
    let (code, sequence) = lock_log::paused(real);
    if let Some(sent) = sent {
        with_registry(|registry| registry.services.number_request(client, sent, sequence));
    }
    code
}

/// This thread has taken the reply to a request.
pub fn after_reply(client: Handle, sequence: i64, receipt: Receipt) {
    with_thread(|thread| {
        with_registry(|registry| {
            let &(node, input) = registry.services.clients.get(&client)?;
            let gates = &mut registry.nodes.get_mut(&node)?.gates;
            gates.stored(input, receipt);
            let reply = gates.sample(input, receipt);
            thread.worker.forget_wake();
            let sent = registry.services.answer(client, sequence, &reply)?;
            if thread.nesting().is_none() {
                thread.worker.wake_by_reply(client, sent, reply);
            }
            Some(())
        })
    });
}
