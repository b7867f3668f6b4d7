//! The functions that this library puts in front of rcl's and tracetools'.
//!
//! Each has the contract of the function that it is named after, and passes its arguments on.

use freshness_time::{Span, Time};

use crate::message::Form;
use crate::rcl::{self, Allocator, Code, Handle, MessageInfo, OK, WaitSet};
use crate::subscriptions::take;
use crate::{jobs, python, timer_call, update, wait, with_registry};

macro_rules! hooks {
    ($(fn $name:ident($($argument:ident: $type:ty),*) $(-> $output:ty)? $body:block)*) => {$(
        #[unsafe(no_mangle)]
        unsafe extern "C-unwind" fn $name($($argument: $type),*) $(-> $output)? {
            // SAFETY: the host keeps the real function's contract, so its objects are valid here.
            unsafe { $body }
        }
    )*};
}

/// Takes note of a call that has succeeded.
fn note(code: Code, work: impl FnOnce(&mut crate::Registry) -> Option<()>) -> Code {
    if code == OK {
        with_registry(work);
    }
    code
}

fn note_timer(code: Code, timer: Handle) -> Code {
    if code == OK && crate::is_hooking() && python::is_making_a_rate() {
        with_registry(|registry| Some(registry.rates.insert(timer)));
    }
    code
}

hooks! {
    fn rcl_node_init(node: Handle, name: Handle, namespace: Handle, context: Handle, options: Handle) -> Code {
        crate::wake_up();
        note(rcl::rcl_node_init(node, name, namespace, context, options), |registry| {
            rcl::name_of(node, rcl::rcl_node_get_fully_qualified_name).map(|name| registry.add_node(node, &name))
        })
    }

    fn rcl_node_fini(node: Handle) -> Code {
        update(|registry| registry.remove_node(node));
        rcl::rcl_node_fini(node)
    }

    fn rcl_clock_init(kind: i32, clock: Handle, allocator: Handle) -> Code {
        note(rcl::rcl_clock_init(kind, clock, allocator), |registry| (kind == rcl::ROS_TIME).then(|| registry.add_clock(clock)))
    }

    fn rcl_clock_fini(clock: Handle) -> Code {
        with_registry(|registry| registry.simulated.remove(&clock));
        rcl::rcl_clock_fini(clock)
    }

    fn rcl_enable_ros_time_override(clock: Handle) -> Code {
        note(rcl::rcl_enable_ros_time_override(clock), |registry| registry.simulated.insert(clock, rcl::time_of(clock)?).map(drop))
    }

    fn rcl_disable_ros_time_override(clock: Handle) -> Code {
        note(rcl::rcl_disable_ros_time_override(clock), |registry| registry.simulated.remove(&clock).map(drop))
    }

    // Noted first, since rcl wakes the timers' threads.
    fn rcl_set_ros_time_override(clock: Handle, time: i64) -> Code {
        with_registry(|registry| registry.simulated.get_mut(&clock).map(|now| *now = Time::from_nanos(time)));
        rcl::rcl_set_ros_time_override(clock, time)
    }

    fn rcl_publisher_init(it: Handle, node: Handle, kind: Handle, topic: Handle, options: Handle) -> Code {
        note(rcl::rcl_publisher_init(it, node, kind, topic, options), |registry| {
            rcl::name_of(it, rcl::rcl_publisher_get_topic_name).map(|topic| registry.add_publisher(it, node, topic))
        })
    }

    fn rcl_publisher_fini(it: Handle, node: Handle) -> Code {
        with_registry(|registry| registry.publishers.remove(&it));
        rcl::rcl_publisher_fini(it, node)
    }

    fn rcl_publish(it: Handle, message: Handle, allocation: Handle) -> Code {
        jobs::published(it);
        rcl::rcl_publish(it, message, allocation)
    }

    fn rcl_publish_serialized_message(it: Handle, message: Handle, allocation: Handle) -> Code {
        jobs::published(it);
        rcl::rcl_publish_serialized_message(it, message, allocation)
    }

    fn rcl_publish_loaned_message(it: Handle, message: Handle, allocation: Handle) -> Code {
        jobs::published(it);
        rcl::rcl_publish_loaned_message(it, message, allocation)
    }

    fn rcl_subscription_init(it: Handle, node: Handle, kind: Handle, topic: Handle, options: Handle) -> Code {
        note(rcl::rcl_subscription_init(it, node, kind, topic, options), |registry| {
            registry.add_subscription(it, node, kind)
        })
    }

    fn rcl_subscription_fini(it: Handle, node: Handle) -> Code {
        with_registry(|registry| registry.remove_subscription(it));
        rcl::rcl_subscription_fini(it, node)
    }

    fn rcl_take(it: Handle, message: Handle, info: *mut MessageInfo, allocation: Handle) -> Code {
        take(it, Form::Typed, message, info, |info| rcl::rcl_take(it, message, info, allocation))
    }

    fn rcl_take_serialized_message(it: Handle, message: Handle, info: *mut MessageInfo, allocation: Handle) -> Code {
        take(it, Form::Serialized, message, info, |info| rcl::rcl_take_serialized_message(it, message, info, allocation))
    }

    fn rcl_take_loaned_message(it: Handle, message: Handle, info: *mut MessageInfo, allocation: Handle) -> Code {
        take(it, Form::Loaned, message, info, |info| rcl::rcl_take_loaned_message(it, message, info, allocation))
    }

    fn rcl_timer_init(it: Handle, clock: Handle, context: Handle, period: i64, callback: Handle, allocator: Allocator) -> Code {
        note_timer(rcl::rcl_timer_init(it, clock, context, period, callback, allocator), it)
    }

    fn rcl_timer_init2(it: Handle, clock: Handle, context: Handle, period: i64, callback: Handle, allocator: Allocator, autostart: bool) -> Code {
        note_timer(rcl::rcl_timer_init2(it, clock, context, period, callback, allocator, autostart), it)
    }

    fn rcl_timer_call(it: Handle) -> Code {
        timer_call::call(it, || rcl::rcl_timer_call(it))
    }

    fn rcl_timer_call_with_info(it: Handle, info: Handle) -> Code {
        timer_call::call(it, || rcl::rcl_timer_call_with_info(it, info))
    }

    fn rcl_timer_is_ready(it: Handle, is_ready: *mut bool) -> Code {
        note(rcl::rcl_timer_is_ready(it, is_ready), |registry| {
            *is_ready |= registry.timers.get(&it)?.is_granted;
            Some(())
        })
    }

    fn rcl_timer_cancel(it: Handle) -> Code {
        with_registry(|registry| registry.timers.get_mut(&it).map(|timer| (timer.was_cancelled, timer.is_granted) = (true, false)));
        rcl::rcl_timer_cancel(it)
    }

    fn rcl_timer_reset(it: Handle) -> Code {
        with_registry(|registry| registry.reset_timer(it));
        rcl::rcl_timer_reset(it)
    }

    fn rcl_timer_exchange_period(it: Handle, new: i64, old: *mut i64) -> Code {
        note(rcl::rcl_timer_exchange_period(it, new, old), |registry| registry.set_timer_period(it, Span::nanos(new)))
    }

    fn rcl_timer_fini(it: Handle) -> Code {
        update(|registry| registry.remove_timer(it));
        rcl::rcl_timer_fini(it)
    }

    fn rcl_trigger_guard_condition(it: Handle) -> Code {
        jobs::guard_triggered();
        rcl::rcl_trigger_guard_condition(it)
    }

    fn rcl_wait_set_clear(set: *mut WaitSet) -> Code {
        jobs::before_refill();
        rcl::rcl_wait_set_clear(set)
    }

    fn rcl_wait(set: *mut WaitSet, timeout: i64) -> Code {
        jobs::before_wait();
        wait::wait(set, timeout)
    }

    fn ros_trace_rclcpp_timer_link_node(timer: Handle, node: Handle) {
        with_registry(|registry| registry.owners.insert(timer, node));
        rcl::ros_trace_rclcpp_timer_link_node(timer, node);
    }

    fn ros_trace_rclcpp_timer_callback_added(timer: Handle, callback: Handle) {
        with_registry(|registry| registry.traced.timers.insert(callback, timer));
        rcl::ros_trace_rclcpp_timer_callback_added(timer, callback);
    }

    fn ros_trace_rclcpp_subscription_init(it: Handle, subscription: Handle) {
        with_registry(|registry| registry.traced.subscriptions.insert(subscription, it));
        rcl::ros_trace_rclcpp_subscription_init(it, subscription);
    }

    fn ros_trace_rclcpp_subscription_callback_added(subscription: Handle, callback: Handle) {
        with_registry(|registry| registry.traced.callbacks.insert(callback, subscription));
        rcl::ros_trace_rclcpp_subscription_callback_added(subscription, callback);
    }

    fn ros_trace_callback_start(callback: Handle, is_intra_process: bool) {
        rcl::ros_trace_callback_start(callback, is_intra_process);
        jobs::callback_started(callback, is_intra_process);
    }

    fn ros_trace_callback_end(callback: Handle) {
        jobs::callback_ended(callback);
        rcl::ros_trace_callback_end(callback);
    }
}
