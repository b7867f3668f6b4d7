//! Hooks on nodes and their clocks.

use freshness_time::Time;

use crate::features::{self, Feature};
use crate::rcl::{self, Code, Handle, OK};
use crate::registry::{self, with_registry};
use crate::{agent_link, bypass, jobs, lock_log};

/// The process makes a node, and so is one that we have work in.
fn start_up() {
    if registry::is_made() {
        return;
    }
    // A launch file turns the hooks off for a process that must keep the rest of its `LD_PRELOAD`.
    if registry::setting("FRESHNESS_PRELOAD", "true or false") == Some(false) {
        return;
    }
    features::look_up_all();
    match features::obstacle(&[Feature::Nodes]) {
        Some(report) => bypass::warn(report),
        None => registry::make(|| {
            lock_log::set_up();
            jobs::workers::set_up();
            agent_link::start()
        }),
    }
}

hooks!(
    fn rcl_node_init(
        node: Handle,
        name: Handle,
        namespace: Handle,
        context: Handle,
        options: Handle,
    ) -> Code {
        start_up();
        let code = rcl::rcl_node_init(node, name, namespace, context, options);
        if code == OK {
            with_registry(|registry| {
                if let Some(name) = rcl::name_of(node, rcl::rcl_node_get_fully_qualified_name) {
                    registry.add_node(node, &name, context);
                }
            });
        }
        code
    }

    fn rcl_node_fini(node: Handle) -> Code {
        with_registry(|registry| registry.remove_node(node));
        rcl::rcl_node_fini(node)
    }

    fn rcl_shutdown(context: Handle) -> Code {
        with_registry(|registry| registry.shut_down(context));
        rcl::rcl_shutdown(context)
    }

    fn rcl_clock_init(kind: i32, clock: Handle, allocator: Handle) -> Code {
        let code = rcl::rcl_clock_init(kind, clock, allocator);
        if code == OK && kind == rcl::ROS_TIME {
            with_registry(|registry| registry.add_ros_clock(clock));
        }
        code
    }

    fn rcl_clock_fini(clock: Handle) -> Code {
        with_registry(|registry| registry.simulated.remove(&clock));
        rcl::rcl_clock_fini(clock)
    }

    fn rcl_enable_ros_time_override(clock: Handle) -> Code {
        let code = rcl::rcl_enable_ros_time_override(clock);
        if code == OK {
            with_registry(|registry| {
                if let Some(now) = rcl::time_of(clock) {
                    registry.simulate(clock, now);
                }
            });
        }
        code
    }

    fn rcl_disable_ros_time_override(clock: Handle) -> Code {
        let code = rcl::rcl_disable_ros_time_override(clock);
        if code == OK {
            with_registry(|registry| registry.simulated.remove(&clock));
        }
        code
    }

    fn rcl_set_ros_time_override(clock: Handle, time: i64) -> Code {
        // Noted first, since rcl wakes the timers' threads.
        with_registry(|registry| registry.set_simulated_time(clock, Time::from_nanos(time)));
        let code = rcl::rcl_set_ros_time_override(clock, time);
        with_registry(|registry| registry.awaiting_tick.drain(..).for_each(|held| held.trigger()));
        code
    }
);
