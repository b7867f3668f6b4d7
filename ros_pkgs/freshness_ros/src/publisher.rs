//! Publishers that can be made while the node spins.

use std::marker::PhantomData;

use r2r::{NativeMsg, QosProfile, WrappedTypesupport};
use r2r_rcl::*;

use crate::{Error, Node, c_name, check};

/// Publishes one type on one topic.
pub struct Publisher<T> {
    publisher: Box<rcl_publisher_t>,
    node: Node,
    kind: PhantomData<fn(T)>,
}

// SAFETY: an rcl publisher is not tied to the thread that made it.
unsafe impl<T> Send for Publisher<T> {}

impl<T: WrappedTypesupport + 'static> Publisher<T> {
    /// Advertises a topic.
    pub fn new(node: &Node, topic: &str, qos: QosProfile) -> Result<Self, Error> {
        // SAFETY: every pointer is to a live value, and the box keeps the publisher in place.
        unsafe {
            let mut publisher = Box::new(rcl_get_zero_initialized_publisher());
            let options =
                rcl_publisher_options_t { qos: qos.into(), ..rcl_publisher_get_default_options() };
            let code = rcl_publisher_init(
                &mut *publisher,
                *node.handle(),
                T::get_ts(),
                c_name(topic).as_ptr(),
                &options,
            );
            check(code, || format!("publish on {topic}"))?;
            Ok(Self { publisher, node: node.clone(), kind: PhantomData })
        }
    }

    /// Sends a message. A failure is logged, since no caller could do better.
    pub fn publish(&self, message: &T) {
        let native = NativeMsg::<T>::from(message);
        // SAFETY: the message is of the type that the publisher was made with.
        let code =
            unsafe { rcl_publish(&*self.publisher, native.msg.cast(), std::ptr::null_mut()) };
        if let Err(error) = check(code, || "publish".into()) {
            tracing::warn!("{error}");
        }
    }

    /// Whether anyone listens.
    pub fn has_subscribers(&self) -> bool {
        let mut count = 0;
        // SAFETY: both pointers are to live values.
        unsafe { rcl_publisher_get_subscription_count(&*self.publisher, &mut count) };
        count > 0
    }
}

impl<T> Drop for Publisher<T> {
    fn drop(&mut self) {
        // SAFETY: the publisher was initialised on this node, which is still alive.
        unsafe { rcl_publisher_fini(&mut *self.publisher, *self.node.handle()) };
    }
}
