//! When to release, wait, skip or give up.
//!
//! Nothing here reads a clock or knows of ROS. The Rust executor and the preload library each
//! connect one [`NodeGates`] to a node, and so behave alike.
//!
//! ```
//! use freshness_gate::{Callback, NodeGates, Settings, Verdict, journal};
//! use freshness_time::{Span, Time};
//!
//! let (writer, _reader) = journal::new();
//! let mut gates = NodeGates::new("/brake", 1, Settings::default(), writer);
//! let timer = gates.add(Callback::timer("brake", Span::millis(20)), Time::ZERO);
//! // With no schedule, a timer keeps its own phase.
//! assert_eq!(gates.poll(timer, Time::ZERO), Verdict::Wait(Time::ZERO + Span::millis(20)));
//! ```

pub mod binding;
mod gate;
pub mod journal;
mod node;
mod receipt;
mod records;
mod schedule;
mod succession;

pub use gate::{MAX_HOLD, OnMissing, Overflow, Settings, Verdict};
pub use node::{CallbackId, IdleTime, InputId, NodeGates, Now, Running};
pub use receipt::{Receipt, publisher_id};
pub use records::{Batch, Callback, Header, Job, Observation, Sample, is_plumbing};
pub use schedule::{CpuShare, Input, Schedule, ScheduleError, Task};
pub use succession::Succession;
