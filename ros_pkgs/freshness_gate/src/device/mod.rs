//! Following a device, which publishes on a clock of its own.
//!
//! A scanner that is sold as 10 Hz may have a period of 99.76 ms. An offset from ROS time zero is
//! then right for only a few seconds. So the tasks after it count from *its* clock instead:
//!
//! ```text
//! device publishes -> Estimator -> Phase -> /freshness/phases -> DeviceClock -> releases
//!                    (one node)                                 (every follower)
//! ```
//!
//! The coordinator has no part in this, so it goes on if that dies.

mod clock;
mod estimator;

pub use clock::DeviceClock;
pub use estimator::Estimator;
