//! The executor's take of a message, with which a subscription's job begins.
//!
//! If a message was [held](crate::message) for the subscription, the executor gets that one, and
//! cannot tell the difference. Otherwise the take is rcl's.

use crate::jobs::inputs;
use crate::lock_log;
use crate::message::{Form, Message};
use crate::rcl::{self, Code, Handle, MessageInfo};
use crate::registry::{Registry, with_registry};

/// Any of rcl's takes. `real` is that take, given where to put the message info.
///
/// # Safety
/// The arguments are the executor's.
pub unsafe fn take(
    subscription: Handle,
    form: Form,
    into: Handle,
    info: *mut MessageInfo,
    real: impl FnOnce(*mut MessageInfo) -> Code,
) -> Code {
    inputs::before_take();
    // The timestamps are needed even if the executor has no use for them.
    let mut own_info: rcl::MessageInfoBuffer = [0; rcl::MESSAGE_INFO_WORDS];
    let info = if info.is_null() { own_info.as_mut_ptr().cast() } else { info };
    let held = with_registry(|registry| take_held(registry, subscription, form)).flatten();
    // SAFETY: the executor's arguments, but for a buffer that is larger than any message info.
    let taken = lock_log::paused(|| unsafe {
        match held {
            Some((message, type_support)) => message.hand_over(form, type_support, into, info),
            None => rcl::timed_take(info, || real(info)),
        }
    });
    match taken {
        Ok(receipt) => {
            // SAFETY: the executor has just taken from it.
            unsafe { inputs::after_take(subscription, receipt) };
            rcl::OK
        }
        Err(code) => code,
    }
}

/// The oldest message that is held, and its type support.
fn take_held(registry: &mut Registry, handle: Handle, form: Form) -> Option<(Message, Handle)> {
    let subscription = registry.subscriptions.get_mut(&handle)?;
    let message = subscription.take_held(form)?;
    Some((message, subscription.type_support))
}
