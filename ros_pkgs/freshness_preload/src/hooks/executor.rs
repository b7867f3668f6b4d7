//! Hooks on an executor's wait, and on the calls by which it marks its callbacks.

use crate::rcl::{self, Code, Handle, WaitSet};
use crate::registry::with_registry;
use crate::{jobs, lock_log, wait};

hooks!(
    fn rcl_wait_set_clear(set: *mut WaitSet) -> Code {
        jobs::before_wait_set_clear();
        rcl::rcl_wait_set_clear(set)
    }

    fn rcl_wait(set: *mut WaitSet, timeout: i64) -> Code {
        jobs::before_wait();
        lock_log::paused(|| wait::wait(set, timeout))
    }

    fn rcl_trigger_guard_condition(guard_condition: Handle) -> Code {
        jobs::before_guard_condition_trigger();
        lock_log::paused(|| rcl::rcl_trigger_guard_condition(guard_condition))
    }

    fn ros_trace_callback_start(callback: Handle, is_intra_process: bool) {
        rcl::ros_trace_callback_start(callback, is_intra_process);
        jobs::callback_started(callback, is_intra_process);
    }

    fn ros_trace_callback_end(callback: Handle) {
        jobs::callback_ended(callback);
        rcl::ros_trace_callback_end(callback);
    }
);

// As rclcpp makes a timer or a subscription, these say which callback is whose.
hooks!(
    fn ros_trace_rclcpp_timer_link_node(timer: Handle, node: Handle) {
        with_registry(|registry| registry.timer_nodes.insert(timer, node));
        rcl::ros_trace_rclcpp_timer_link_node(timer, node);
    }

    fn ros_trace_rclcpp_timer_callback_added(timer: Handle, callback: Handle) {
        with_registry(|registry| registry.traced.timers.insert(callback, timer));
        rcl::ros_trace_rclcpp_timer_callback_added(timer, callback);
    }

    fn ros_trace_rclcpp_subscription_init(of_rcl: Handle, of_rclcpp: Handle) {
        with_registry(|registry| registry.traced.subscriptions.insert(of_rclcpp, of_rcl));
        rcl::ros_trace_rclcpp_subscription_init(of_rcl, of_rclcpp);
    }

    fn ros_trace_rclcpp_subscription_callback_added(subscription: Handle, callback: Handle) {
        with_registry(|registry| registry.traced.callbacks.insert(callback, subscription));
        rcl::ros_trace_rclcpp_subscription_callback_added(subscription, callback);
    }
);
