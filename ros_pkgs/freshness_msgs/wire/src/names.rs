//! The names of nodes and topics, and which part of one lasts from one start to the next.

/// Whether a topic is ROS's own, or hidden, and so neither an input nor an output of any task.
pub fn is_ros_internal(topic: &str) -> bool {
    ["/clock", "/rosout", "/parameter_events"].contains(&topic) || topic.contains("/_")
}

/// A node's name without the heap address that some libraries add to make it unique.
pub fn lasting(node: &str) -> &str {
    match node.rsplit_once('_') {
        Some((name, suffix)) if is_address(suffix) && !name.ends_with('/') => name,
        _ => node,
    }
}

/// Whether a node has a new name at each start. Such a node is a library's helper, as tf2's listener is.
pub fn is_anonymous(node: &str) -> bool {
    lasting(node) != node
}

/// Whether a running node is the one that a system file names.
pub fn is_node(written: &str, running: &str) -> bool {
    written == running || written == lasting(running)
}

/// A serial number has only decimal digits. So an address that has no letter must also be aligned,
/// and lie where Linux puts a heap.
fn is_address(text: &str) -> bool {
    let is_hex = text.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'a'..=b'f'));
    let has_letter = text.bytes().any(|byte| byte.is_ascii_lowercase());
    let is_in_a_heap = text.len() == 12 && text.starts_with(['5', '6', '7']) && text.ends_with('0');
    (8..=16).contains(&text.len()) && is_hex && (has_letter || is_in_a_heap)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_address_is_no_part_of_a_name_but_a_serial_number_is() {
        for address in ["55d0c8a3e2b0", "aaaaf3c01d20", "561234567890"] {
            assert_eq!(lasting(&format!("/a/listener_{address}")), "/a/listener");
        }
        for name in ["/camera_123456789012", "/lidar_2", "/front_face", "/_55d0c8a3e2b0"] {
            assert_eq!(lasting(name), name);
        }
    }
}
