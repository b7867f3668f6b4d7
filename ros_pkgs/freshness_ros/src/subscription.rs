//! Subscriptions that are read on demand, and keep each message's timestamps.

use std::ffi::c_void;
use std::marker::PhantomData;
use std::ptr::{null, null_mut};
use std::sync::atomic::{AtomicBool, Ordering};

use freshness_wire::Receipt;
use r2r::{NativeMsg, QosProfile, WrappedTypesupport};
use r2r_rcl::*;

use crate::{Error, GuardCondition, MessageType, Node, c_name, check, text};

/// Spares the middleware a call for each subscription that has nothing.
struct Signal {
    may_have_message: AtomicBool,
    guard: Option<GuardCondition>,
}

unsafe extern "C" fn on_message(signal: *const c_void, _count: usize) {
    // SAFETY: `Handle` keeps the signal alive until this callback is removed.
    let signal = unsafe { &*signal.cast::<Signal>() };
    signal.may_have_message.store(true, Ordering::SeqCst);
    if let Some(guard) = &signal.guard {
        guard.trigger();
    }
}

struct Handle {
    subscription: Box<rcl_subscription_t>,
    signal: Box<Signal>,
    node: Node,
}

impl Handle {
    fn new(
        node: &Node,
        topic: &str,
        support: &'static rosidl_message_type_support_t,
        qos: QosProfile,
        guard: Option<&GuardCondition>,
    ) -> Result<Self, Error> {
        let action = || format!("subscribe to {topic}");
        let signal = Box::new(Signal { may_have_message: true.into(), guard: guard.cloned() });
        // SAFETY: every pointer is to a live value, and the boxes keep theirs in place.
        unsafe {
            let mut subscription = Box::new(rcl_get_zero_initialized_subscription());
            let options = rcl_subscription_options_t {
                qos: qos.into(),
                ..rcl_subscription_get_default_options()
            };
            let name = c_name(topic);
            check(
                rcl_subscription_init(
                    &mut *subscription,
                    *node.handle(),
                    support,
                    name.as_ptr(),
                    &options,
                ),
                action,
            )?;
            let handle = Self { subscription, signal, node: node.clone() };
            let signal = std::ptr::from_ref(&*handle.signal).cast();
            check(
                rcl_subscription_set_on_new_message_callback(
                    &*handle.subscription,
                    Some(on_message),
                    signal,
                ),
                action,
            )?;
            Ok(handle)
        }
    }

    fn take(
        &self,
        take: impl FnOnce(&rcl_subscription_t, &mut rmw_message_info_t) -> rcl_ret_t,
    ) -> Option<Receipt> {
        if !self.signal.may_have_message.swap(false, Ordering::SeqCst) {
            return None;
        }
        // SAFETY: all zeros is a valid message info.
        let mut info: rmw_message_info_t = unsafe { std::mem::zeroed() };
        let began = freshness_os::system_time();
        check(take(&self.subscription, &mut info), String::new).ok()?;
        self.signal.may_have_message.store(true, Ordering::SeqCst);
        let (source, received) = (info.source_timestamp, info.received_timestamp);
        let take = began..freshness_os::system_time();
        Some(Receipt::checked(source, received, &info.publisher_gid.data, take))
    }
}

impl Drop for Handle {
    fn drop(&mut self) {
        // SAFETY: the subscription was initialised on this node, which is still alive.
        unsafe {
            rcl_subscription_set_on_new_message_callback(&*self.subscription, None, null());
            rcl_subscription_fini(&mut *self.subscription, *self.node.handle());
        }
    }
}

/// A subscription to a type that is known when compiling.
pub struct Subscription<T>(Handle, PhantomData<T>);

impl<T: WrappedTypesupport + 'static> Subscription<T> {
    /// Each message triggers the guard condition, if there is one.
    pub fn new(
        node: &Node,
        topic: &str,
        qos: QosProfile,
        guard: Option<&GuardCondition>,
    ) -> Result<Self, Error> {
        Ok(Self(Handle::new(node, topic, T::get_ts(), qos, guard)?, PhantomData))
    }

    /// Fully qualified, and remapped.
    pub fn topic(&self) -> String {
        // SAFETY: the subscription is initialised, and owns the name.
        unsafe { text(rcl_subscription_get_topic_name(&*self.0.subscription)) }
    }

    /// How many publishers it is matched with.
    pub fn publisher_count(&self) -> usize {
        let mut count = 0;
        // SAFETY: both pointers are to live values.
        let code =
            unsafe { rcl_subscription_get_publisher_count(&*self.0.subscription, &mut count) };
        check(code, String::new).map_or(0, |()| count)
    }

    /// The oldest message that is waiting.
    pub fn take(&self) -> Option<(T, Receipt)> {
        let mut native = None;
        let receipt = self.0.take(|subscription, info| {
            let message = native.insert(NativeMsg::<T>::new()).msg;
            // SAFETY: the message is of the type that the subscription was made with.
            unsafe { rcl_take(subscription, message.cast(), info, null_mut()) }
        })?;
        Some((T::from_native(&*native?), receipt))
    }

    /// The messages that are waiting; of a flood, only so many that the caller gets its turn.
    pub fn drain(&self) -> impl Iterator<Item = (T, Receipt)> + '_ {
        std::iter::from_fn(|| self.take()).take(2_000)
    }
}

/// A subscription whose messages are left as they came.
pub struct RawSubscription(Handle, rcl_serialized_message_t);

impl RawSubscription {
    /// Subscribes to a type that was found at run time.
    pub fn new(
        node: &Node,
        topic: &str,
        kind: MessageType,
        qos: QosProfile,
    ) -> Result<Self, Error> {
        let handle = Handle::new(node, topic, kind.support, qos, None)?;
        // SAFETY: the buffer is initialised before use, and finalised in `drop`.
        unsafe {
            let mut buffer = rcutils_get_zero_initialized_uint8_array();
            let code = rcutils_uint8_array_init(&mut buffer, 64, &rcutils_get_default_allocator());
            check(code, || "allocate a buffer".into())?;
            Ok(Self(handle, buffer))
        }
    }

    /// The bytes of the oldest message that is waiting.
    pub fn take(&mut self) -> Option<(&[u8], Receipt)> {
        let Self(handle, buffer) = self;
        // SAFETY: rcl grows the buffer as needed, and sets its length to what it has filled.
        unsafe {
            let receipt = handle.take(|subscription, info| {
                rcl_take_serialized_message(subscription, buffer, info, null_mut())
            })?;
            Some((std::slice::from_raw_parts(buffer.buffer, buffer.buffer_length), receipt))
        }
    }
}

impl Drop for RawSubscription {
    fn drop(&mut self) {
        // SAFETY: it was initialised in `new`.
        unsafe { rcutils_uint8_array_fini(&mut self.1) };
    }
}
