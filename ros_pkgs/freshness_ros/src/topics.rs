//! The topics on which the Freshness nodes meet.
//!
//! In a fleet, all but [`DIAGNOSTICS`] are under the robot's namespace: see [`own`].

use freshness_os::Namespace;
use r2r::QosProfile;
use r2r::builtin_interfaces::msg::Time;
use r2r::diagnostic_msgs::msg::{DiagnosticArray, DiagnosticStatus, KeyValue};
use r2r::std_msgs::msg::Header;

/// From the coordinator.
pub const SCHEDULE: &str = "/freshness/schedule";
/// From the gates.
pub const JOBS: &str = "/freshness/jobs";
/// From the gates, to all gates and the monitor.
pub const PHASES: &str = "/freshness/phases";
/// From the monitor.
pub const STATUS: &str = "/freshness/status";
/// From the coordinator and the monitor.
pub const DIAGNOSTICS: &str = "/diagnostics";
/// The coordinator's service for `freshness compare`.
pub const COMPARE: &str = "/freshness/compare";

/// The name of one of our topics or services, on the robot that this process belongs to.
pub fn own(name: &str) -> String {
    Namespace::of_process().qualify(name)
}

/// A node that starts late still gets the last message.
pub fn latched() -> QosProfile {
    queued(1).transient_local()
}

/// For reading the schedule: with two coordinators, one's message must not push out the other's.
pub fn latched_from_all() -> QosProfile {
    queued(8).transient_local()
}

/// Reliable, yet a reader that stalls loses old messages and never holds up a writer.
pub fn queued(depth: usize) -> QosProfile {
    QosProfile::default().reliable().keep_last(depth)
}

/// The levels of REP 107.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[allow(missing_docs)]
pub enum Level {
    Ok,
    Warn,
    Error,
}

/// A status named `freshness: SUBJECT`. A fleet shares one topic, so there the name begins with
/// the robot's namespace, which is the hardware's id too.
pub fn diagnostic(
    subject: &str,
    level: Level,
    message: &str,
    values: Vec<(&str, String)>,
) -> DiagnosticStatus {
    let robot = Namespace::of_process();
    let (name, hardware_id) = if robot.is_none() {
        (format!("freshness: {subject}"), "none".to_owned())
    } else {
        (format!("{robot}/freshness: {subject}"), robot.to_string())
    };
    DiagnosticStatus {
        level: level as u8,
        name,
        message: message.to_owned(),
        hardware_id,
        values: values
            .into_iter()
            .map(|(key, value)| KeyValue { key: key.to_owned(), value })
            .collect(),
    }
}

/// A message for [`DIAGNOSTICS`].
pub fn diagnostics(stamp: Time, status: Vec<DiagnosticStatus>) -> DiagnosticArray {
    DiagnosticArray { header: Header { stamp, frame_id: String::new() }, status }
}
