//! The functions that this library puts in front of rcl's and tracetools'.
//!
//! Each has the contract of the function that it is named after, and passes its arguments on.

use freshness_time::Time;

use crate::rcl::{self, Code, Handle, MessageInfo, OK, WaitSet};
use crate::{jobs, wait, with_registry};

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

fn update(work: impl FnOnce(&mut crate::Registry)) {
    with_registry(|registry| {
        work(registry);
        Some(())
    });
}

type Take = unsafe fn(Handle, Handle, *mut MessageInfo, Handle) -> Code;

unsafe fn take(
    real: Take,
    it: Handle,
    message: Handle,
    info: *mut MessageInfo,
    allocation: Handle,
) -> Code {
    jobs::before_take();
    let mut buffer: rcl::MessageInfoBuffer = [0; 64];
    let info = if info.is_null() { buffer.as_mut_ptr().cast() } else { info };
    // SAFETY: the host's arguments, but for a buffer that is larger than any message info.
    unsafe {
        let code = real(it, message, info, allocation);
        if code == OK {
            jobs::took(
                it,
                Time::from_nanos((*info).source_timestamp),
                Time::from_nanos((*info).received_timestamp),
            );
        }
        code
    }
}

/// rcl adds the period to the next call's time. So a different period, for one call, moves it.
unsafe fn call_timer(timer: Handle, real: impl FnOnce() -> Code) -> Code {
    if jobs::is_in_call(timer) {
        return real();
    }
    let (mut own, mut found) = (0, 0);
    // SAFETY: the host is calling this timer, and the pointers are to live values.
    unsafe {
        let step = jobs::before_timer_call(timer).map(|step| step.as_nanos());
        let step = step.filter(|&step| rcl::rcl_timer_exchange_period(timer, step, &mut own) == OK);
        // One of rcl's two calls goes through the other, which must not count as a second job.
        let code = jobs::calling(timer, real);
        // A C callback has run by now, and may have set a period of its own.
        if step.is_some_and(|step| {
            rcl::rcl_timer_exchange_period(timer, own, &mut found) == OK && found != step
        }) {
            rcl::rcl_timer_exchange_period(timer, found, &mut own);
        }
        jobs::after_timer_call();
        code
    }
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
            registry.add_subscription(it, node, &rcl::name_of(it, rcl::rcl_subscription_get_topic_name)?)
        })
    }

    fn rcl_subscription_fini(it: Handle, node: Handle) -> Code {
        with_registry(|registry| registry.remove_subscription(it));
        rcl::rcl_subscription_fini(it, node)
    }

    fn rcl_subscription_event_init(it: Handle, subscription: Handle, kind: i32) -> Code {
        note(rcl::rcl_subscription_event_init(it, subscription, kind), |registry| registry.events.insert(it, subscription).map(drop))
    }

    fn rcl_event_fini(it: Handle) -> Code {
        with_registry(|registry| registry.events.remove(&it));
        rcl::rcl_event_fini(it)
    }

    fn rcl_take(it: Handle, message: Handle, info: *mut MessageInfo, allocation: Handle) -> Code {
        take(rcl::rcl_take, it, message, info, allocation)
    }

    fn rcl_take_serialized_message(it: Handle, message: Handle, info: *mut MessageInfo, allocation: Handle) -> Code {
        take(rcl::rcl_take_serialized_message, it, message, info, allocation)
    }

    fn rcl_take_loaned_message(it: Handle, message: Handle, info: *mut MessageInfo, allocation: Handle) -> Code {
        take(rcl::rcl_take_loaned_message, it, message, info, allocation)
    }

    fn rcl_timer_call(it: Handle) -> Code {
        call_timer(it, || rcl::rcl_timer_call(it))
    }

    fn rcl_timer_call_with_info(it: Handle, info: Handle) -> Code {
        call_timer(it, || rcl::rcl_timer_call_with_info(it, info))
    }

    fn rcl_timer_is_ready(it: Handle, is_ready: *mut bool) -> Code {
        note(rcl::rcl_timer_is_ready(it, is_ready), |registry| {
            *is_ready = registry.timers.get(&it)?.is_granted? && rcl::TimerState::of(it).is_some();
            Some(())
        })
    }

    fn rcl_timer_cancel(it: Handle) -> Code {
        with_registry(|registry| registry.timers.get_mut(&it).map(|timer| timer.was_cancelled = true));
        rcl::rcl_timer_cancel(it)
    }

    // A timer that resets itself wants to go on as it is, and would otherwise lose every other job.
    fn rcl_timer_reset(it: Handle) -> Code {
        if !jobs::is_running(it) {
            with_registry(|registry| registry.reset_timer(it));
        }
        rcl::rcl_timer_reset(it)
    }

    fn rcl_timer_fini(it: Handle) -> Code {
        update(|registry| {
            registry.forget_timer(it);
            registry.owners.remove(&it);
            registry.traced.retain(|_, timer| *timer != it);
        });
        rcl::rcl_timer_fini(it)
    }

    fn rcl_trigger_guard_condition(it: Handle) -> Code {
        jobs::guard_triggered(it);
        rcl::rcl_trigger_guard_condition(it)
    }

    fn rcl_wait_set_clear(set: *mut WaitSet) -> Code {
        jobs::turn_away();
        rcl::rcl_wait_set_clear(set)
    }

    fn rcl_wait(set: *mut WaitSet, timeout: i64) -> Code {
        jobs::turn_away();
        wait::wait(set, timeout)
    }

    fn ros_trace_rclcpp_timer_link_node(timer: Handle, node: Handle) {
        with_registry(|registry| registry.owners.insert(timer, node));
        rcl::ros_trace_rclcpp_timer_link_node(timer, node);
    }

    fn ros_trace_rclcpp_timer_callback_added(timer: Handle, callback: Handle) {
        with_registry(|registry| registry.traced.insert(callback, timer));
        rcl::ros_trace_rclcpp_timer_callback_added(timer, callback);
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
