//! The tracer: which sample each job rests on. The monitor, the audit, `learn` and `compare` all ask it.
//!
//! It knows nothing of ROS, and reads no clock.
//!
//! | Module | Answers |
//! |---|---|
//! | [`origin`] | Which job of a producer made what a consumer's job read? Start here |
//! | `join` | Which runs of a join's callbacks are its jobs? |
//! | `observe` | What has been seen of each callback, over a stretch of time? |
//! | `link` | The first question again, for two callbacks of such a stretch |
//! | `reaction`, `tally` | How long does a chain take, and where does that time go? |
//! | `rate` | What is the period of a series of instants? |
//! | [`spans`] | How are measured durations spread? |
//!
//! This crate is internal: it may change in any release.

mod join;
mod link;
#[doc(hidden)]
pub mod made_up;
mod observe;
pub mod origin;
mod rate;
mod reaction;
pub mod spans;
mod tally;

pub use join::Join;
pub use link::Link;
pub use observe::{Observations, Observed, time_taken};
pub use rate::{Rate, RateStats};
pub use reaction::{Parts, reactions};
pub use tally::{Spread, Tally};
