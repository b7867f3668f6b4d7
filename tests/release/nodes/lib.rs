//! What the example's nodes share: tracking and braking, and the work that takes their time.

pub mod controller;
pub mod tracker;
mod workload;

use freshness_executor::Time;
use freshness_ros::convert;
use r2r::std_msgs::msg::Header;
pub use workload::{Pace, WORK_TOPIC, Workload};

/// A header for what was sampled at this instant.
pub fn header(sampled: Time, frame: &str) -> Header {
    Header { stamp: convert::stamp(sampled), frame_id: frame.to_owned() }
}

/// Publishes, and logs a failure: a callback has nobody to return it to.
pub fn send<T: r2r::WrappedTypesupport + 'static>(publisher: &r2r::Publisher<T>, message: &T) {
    if let Err(error) = publisher.publish(message) {
        tracing::warn!("cannot publish: {error}");
    }
}
