//! Hooks on publishers and subscriptions.

use crate::features::Feature;
use crate::jobs::{inputs, outputs};
use crate::message::Form;
use crate::rcl::{self, Code, EventCallback, Handle, MessageInfo, OK};
use crate::registry::with_registry;
use crate::take::take;

hooks!(
    fn rcl_publisher_init(
        publisher: Handle,
        node: Handle,
        type_support: Handle,
        topic: Handle,
        options: Handle,
    ) -> Code {
        let code = rcl::rcl_publisher_init(publisher, node, type_support, topic, options);
        if code == OK {
            with_registry(|registry| {
                if let Some(topic) = rcl::name_of(publisher, rcl::rcl_publisher_get_topic_name) {
                    let id =
                        if Feature::PublisherIds.is_lost() { 0 } else { rcl::id_of(publisher) };
                    registry.add_publisher(publisher, node, topic, id);
                }
            });
        }
        code
    }

    fn rcl_publisher_fini(publisher: Handle, node: Handle) -> Code {
        with_registry(|registry| registry.remove_publisher(publisher));
        rcl::rcl_publisher_fini(publisher, node)
    }

    fn rcl_publish(publisher: Handle, message: Handle, allocation: Handle) -> Code {
        outputs::publish(publisher, || rcl::rcl_publish(publisher, message, allocation))
    }

    fn rcl_publish_serialized_message(
        publisher: Handle,
        message: Handle,
        allocation: Handle,
    ) -> Code {
        outputs::publish(publisher, || {
            rcl::rcl_publish_serialized_message(publisher, message, allocation)
        })
    }

    fn rcl_publish_loaned_message(publisher: Handle, message: Handle, allocation: Handle) -> Code {
        outputs::publish(publisher, || {
            rcl::rcl_publish_loaned_message(publisher, message, allocation)
        })
    }

    fn rcl_subscription_init(
        subscription: Handle,
        node: Handle,
        type_support: Handle,
        topic: Handle,
        options: Handle,
    ) -> Code {
        inputs::before_new_subscription();
        let code = rcl::rcl_subscription_init(subscription, node, type_support, topic, options);
        if code == OK {
            with_registry(|registry| registry.add_subscription(subscription, node, type_support));
        }
        code
    }

    fn rcl_subscription_fini(subscription: Handle, node: Handle) -> Code {
        with_registry(|registry| registry.remove_subscription(subscription));
        rcl::rcl_subscription_fini(subscription, node)
    }

    fn rcl_subscription_set_on_new_message_callback(
        subscription: Handle,
        callback: Option<EventCallback>,
        data: Handle,
    ) -> Code {
        with_registry(|registry| {
            let known = registry.subscriptions.get_mut(&subscription)?;
            known.node_sets_listener(callback.is_some());
            Some(())
        });
        rcl::rcl_subscription_set_on_new_message_callback(subscription, callback, data)
    }

    fn rcl_take(
        subscription: Handle,
        message: Handle,
        info: *mut MessageInfo,
        allocation: Handle,
    ) -> Code {
        let real = |info| rcl::rcl_take(subscription, message, info, allocation);
        take(subscription, Form::Typed, message, info, real)
    }

    fn rcl_take_serialized_message(
        subscription: Handle,
        message: Handle,
        info: *mut MessageInfo,
        allocation: Handle,
    ) -> Code {
        let real = |info| rcl::rcl_take_serialized_message(subscription, message, info, allocation);
        take(subscription, Form::Serialized, message, info, real)
    }

    fn rcl_take_loaned_message(
        subscription: Handle,
        message: Handle,
        info: *mut MessageInfo,
        allocation: Handle,
    ) -> Code {
        let real = |info| rcl::rcl_take_loaned_message(subscription, message, info, allocation);
        take(subscription, Form::Loaned, message, info, real)
    }
);

// rclcpp's tracepoints on delivery inside a process, which does not pass through rcl.
hooks!(
    fn ros_trace_rclcpp_buffer_to_ipb(buffer: Handle, wrapper: Handle) {
        with_registry(|registry| registry.buffers.wrap(buffer, wrapper));
        rcl::ros_trace_rclcpp_buffer_to_ipb(buffer, wrapper);
    }

    fn ros_trace_rclcpp_ipb_to_subscription(wrapper: Handle, subscription: Handle) {
        with_registry(|registry| registry.buffers.give_to(wrapper, subscription));
        rcl::ros_trace_rclcpp_ipb_to_subscription(wrapper, subscription);
    }

    fn ros_trace_rclcpp_intra_publish(publisher: Handle, message: Handle) {
        outputs::publish_inside(publisher);
        rcl::ros_trace_rclcpp_intra_publish(publisher, message);
    }

    fn ros_trace_rclcpp_ring_buffer_enqueue(buffer: Handle, slot: u64, size: u64, is_full: bool) {
        inputs::enqueued(buffer, slot as usize);
        rcl::ros_trace_rclcpp_ring_buffer_enqueue(buffer, slot, size, is_full);
    }

    fn ros_trace_rclcpp_ring_buffer_dequeue(buffer: Handle, slot: u64, left: u64) {
        inputs::dequeued(buffer, slot as usize, left);
        rcl::ros_trace_rclcpp_ring_buffer_dequeue(buffer, slot, left);
    }
);
