//! What the gates, the coordinator, the monitor and the command send one another, with no ROS.
//!
//! | Module | Answers |
//! |---|---|
//! | `schedule`, `schedule_switch`, `news` | What does the coordinator send, and when does it take effect? |
//! | `records`, `receipt` | What does a node report of its jobs? |
//! | `phase` | When does a device publish? |
//! | `state` | What does the monitor say of an edge? |
//! | [`binding`], [`names`] | Which callback is which task, and which node is which? |
//! | `listening` | What does the `freshness` command hear of a running robot? |
//! | [`stamp`] | What does a message's header say, where there are no records? |
//!
//! This crate is internal: it may change in any release.

pub mod binding;
mod listening;
pub mod names;
mod news;
mod phase;
mod receipt;
mod records;
mod schedule;
mod schedule_switch;
pub mod stamp;
mod state;

pub use listening::{Mode, Notification, Request, Turn};
pub use names::is_ros_internal;
pub use news::News;
pub use phase::{Lock, Phase, longest_silence};
pub use receipt::{Receipt, publisher_id};
pub use records::{
    Access, AccessKind, Batch, Callback, CallbackKind, Endpoint, EndpointKind, Header, Job,
    Observation, Sample, Source,
};
pub use schedule::{Budget, Chain, CpuShare, Input, Schedule, ScheduleError, Task, TaskKind, Via};
pub use schedule_switch::ScheduleSwitch;
pub use state::State;
