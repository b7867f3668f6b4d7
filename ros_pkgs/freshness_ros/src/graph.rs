//! Who is running, and who publishes and subscribes to what.

use r2r_rcl::*;

use crate::{Node, c_name, check, text};

/// A publisher or a subscription, anywhere in the graph.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Endpoint {
    /// Fully qualified.
    pub node: String,
    /// Such as `sensor_msgs/msg/Imu`.
    pub message_type: String,
    /// Whether its QoS is reliable.
    pub is_reliable: bool,
    /// As in a [`Receipt`](crate::Receipt), where the middleware uses one gid for both.
    pub id: u64,
}

type EndpointQuery = unsafe extern "C" fn(
    *const rcl_node_t,
    *mut rcutils_allocator_t,
    *const std::ffi::c_char,
    bool,
    *mut rmw_topic_endpoint_info_array_t,
) -> rcl_ret_t;

fn qualified(namespace: &str, name: &str) -> String {
    format!("{}/{name}", namespace.trim_end_matches('/'))
}

/// # Safety
/// The array was filled in by rcl, or is still zero.
unsafe fn texts(array: &rcutils_string_array_t) -> Vec<String> {
    // SAFETY: the caller's promise, and each index is below the size.
    (0..array.size).map(|index| unsafe { text(*array.data.add(index)) }).collect()
}

/// Each query that fails, as it does for a name that is not valid or not known, gives nothing.
impl Node {
    /// The fully qualified names of all nodes.
    pub fn nodes(&self) -> Vec<String> {
        // SAFETY: the arrays start zeroed, as rcl asks, and are freed once read.
        unsafe {
            let [mut names, mut namespaces] = [rcutils_get_zero_initialized_string_array(); 2];
            let code = rcl_get_node_names(
                *self.handle(),
                rcutils_get_default_allocator(),
                &mut names,
                &mut namespaces,
            );
            let found = texts(&namespaces).into_iter().zip(texts(&names));
            rcutils_string_array_fini(&mut names);
            rcutils_string_array_fini(&mut namespaces);
            check(code, String::new).ok();
            found.map(|(namespace, name)| qualified(&namespace, &name)).collect()
        }
    }

    /// The publishers of a topic.
    pub fn publishers(&self, topic: &str) -> Vec<Endpoint> {
        self.endpoints(topic, rcl_get_publishers_info_by_topic)
    }

    /// The subscriptions to a topic.
    pub fn subscribers(&self, topic: &str) -> Vec<Endpoint> {
        self.endpoints(topic, rcl_get_subscriptions_info_by_topic)
    }

    fn endpoints(&self, topic: &str, query: EndpointQuery) -> Vec<Endpoint> {
        // SAFETY: the array starts zeroed, is read within its size, and is then freed.
        unsafe {
            let mut allocator = rcutils_get_default_allocator();
            let mut array = rmw_get_zero_initialized_topic_endpoint_info_array();
            let code =
                query(*self.handle(), &mut allocator, c_name(topic).as_ptr(), false, &mut array);
            if check(code, String::new).is_err() {
                return Vec::new();
            }
            let found =
                (0..array.size).map(|index| &*array.info_array.add(index)).map(|info| Endpoint {
                    node: qualified(&text(info.node_namespace), &text(info.node_name)),
                    message_type: text(info.topic_type),
                    id: freshness_wire::publisher_id(&info.endpoint_gid),
                    is_reliable: info.qos_profile.reliability
                        == rmw_qos_reliability_policy_t::RMW_QOS_POLICY_RELIABILITY_RELIABLE,
                });
            let found = found.collect();
            rmw_topic_endpoint_info_array_fini(&mut array, &mut allocator);
            found
        }
    }

    /// The topics that a node publishes.
    pub fn topics_of(&self, node: &str) -> Vec<String> {
        let (namespace, name) = node.rsplit_once('/').unwrap_or_default();
        let (name, namespace) =
            (c_name(name), c_name(if namespace.is_empty() { "/" } else { namespace }));
        // SAFETY: the list starts zeroed, as rcl asks, and is freed once read.
        unsafe {
            let mut list = rmw_get_zero_initialized_names_and_types();
            let (mut allocator, own) = (rcutils_get_default_allocator(), self.handle());
            let code = rcl_get_publisher_names_and_types_by_node(
                *own,
                &mut allocator,
                false,
                name.as_ptr(),
                namespace.as_ptr(),
                &mut list,
            );
            if check(code, String::new).is_err() {
                return Vec::new();
            }
            let topics = texts(&list.names);
            rcl_names_and_types_fini(&mut list);
            topics
        }
    }
}
