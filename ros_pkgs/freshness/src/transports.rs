//! Keeps the listener off Fast DDS's shared memory, unless the user has chosen the transports.
//!
//! Fast DDS can block all of a process's publishers for 333 ms, as it opens shared memory to a new
//! participant. The listener joins a robot that is running, and must not delay it.

use std::env::var_os;
use std::ffi::OsString;
use std::path::Path;

use crate::helpers::installed;

const TRANSPORTS: &str = "FASTDDS_BUILTIN_TRANSPORTS";
const RANGE: &str = "ROS_AUTOMATIC_DISCOVERY_RANGE";
/// Up to Jazzy, and from Kilted on.
const PROFILES: [&str; 2] = ["FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE"];
/// With any of these, our profile might keep the listener from finding the robot.
const OWN_DISCOVERY: [&str; 4] =
    [PROFILES[0], PROFILES[1], "ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"];

const DEFAULT_PROFILES: [&str; 2] =
    ["DEFAULT_FASTRTPS_PROFILES.xml", "DEFAULT_FASTDDS_PROFILES.xml"];

/// What to add to the listener's environment.
pub fn without_shared_memory() -> Vec<(&'static str, OsString)> {
    if var_os(TRANSPORTS).is_some() {
        return Vec::new();
    }
    let mut variables = vec![(TRANSPORTS, "UDPv4".into())];
    // With this range, ROS adds shared memory whatever the transports are. Our profile has the same range.
    let is_on_localhost = var_os(RANGE).is_some_and(|range| range == "LOCALHOST");
    if is_on_localhost
        && is_fast_dds()
        && !has_own_discovery()
        && let Ok(profile) = installed("share/freshness/config/listener_on_localhost.xml")
    {
        variables.push((RANGE, "SYSTEM_DEFAULT".into()));
        variables.extend(PROFILES.map(|name| (name, profile.clone().into())));
    }
    variables
}

fn is_fast_dds() -> bool {
    match var_os("RMW_IMPLEMENTATION").filter(|name| !name.is_empty()) {
        Some(name) => name.to_string_lossy().starts_with("rmw_fastrtps"),
        None => {
            installed("share/ament_index/resource_index/rmw_typesupport/rmw_fastrtps_cpp").is_ok()
        }
    }
}

fn has_own_discovery() -> bool {
    let is_set = |name: &&str| var_os(name).is_some_and(|value| !value.is_empty());
    OWN_DISCOVERY.iter().any(is_set) || DEFAULT_PROFILES.iter().any(|name| Path::new(name).exists())
}
