//! Hooks on publishers and subscriptions.

use crate::jobs;
use crate::message::Form;
use crate::rcl::{self, Code, Handle, MessageInfo, OK};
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
                    registry.add_publisher(publisher, node, topic);
                }
            });
        }
        code
    }

    fn rcl_publisher_fini(publisher: Handle, node: Handle) -> Code {
        with_registry(|registry| {
            registry.publishers.remove(&publisher);
        });
        rcl::rcl_publisher_fini(publisher, node)
    }

    fn rcl_publish(publisher: Handle, message: Handle, allocation: Handle) -> Code {
        jobs::before_publish(publisher);
        rcl::rcl_publish(publisher, message, allocation)
    }

    fn rcl_publish_serialized_message(
        publisher: Handle,
        message: Handle,
        allocation: Handle,
    ) -> Code {
        jobs::before_publish(publisher);
        rcl::rcl_publish_serialized_message(publisher, message, allocation)
    }

    fn rcl_publish_loaned_message(publisher: Handle, message: Handle, allocation: Handle) -> Code {
        jobs::before_publish(publisher);
        rcl::rcl_publish_loaned_message(publisher, message, allocation)
    }

    fn rcl_subscription_init(
        subscription: Handle,
        node: Handle,
        type_support: Handle,
        topic: Handle,
        options: Handle,
    ) -> Code {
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
