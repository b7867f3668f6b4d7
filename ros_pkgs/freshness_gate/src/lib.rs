//! Decides when a callback runs: release it, make it wait, skip it, or stop gating it.
//!
//! A *gate* stands in front of one timer, subscription or loop. Each run of its callback is a *job*, and
//! the instant at which the schedule lets a job start is its *release*.
//!
//! Nothing here reads a clock or knows of ROS. An *adapter* connects one [`NodeGates`] to a node
//! and passes the time in. There are two, the preload library and the Rust executor, and they
//! behave alike because every decision is made here.
//!
//! ```
//! use std::sync::Arc;
//!
//! use freshness_gate::{Callback, NodeGates, Schedule, Settings, Task, Verdict, journal};
//! use freshness_time::{Cadence, Span, Time};
//!
//! let (period, offset) = (Span::millis(20), Span::millis(11));
//! let (writer, _reader) = journal::new();
//! let mut gates = NodeGates::new("/brake", 1, Settings::default(), writer);
//! let timer = gates.add(Callback::timer("brake", period), Time::ZERO);
//!
//! // With no schedule, a timer keeps its own phase.
//! assert_eq!(gates.poll(timer, Time::ZERO), Verdict::Wait(Time::ZERO + period));
//!
//! // With one, it is released at its offset.
//! let tasks = vec![Task::timer("brake", Cadence::fixed(period, offset, period))];
//! gates.offer(Ok(Arc::new(Schedule { id: 1, gating: true, tasks, ..Schedule::default() })));
//! gates.advance(Time::ZERO);
//! assert_eq!(gates.poll(timer, Time::ZERO), Verdict::Wait(Time::ZERO + offset));
//! ```
//!
//! | Module | Answers |
//! |---|---|
//! | `gate` | When does this callback run? `gate::late_input` is the wait for a late input |
//! | `device` | What is the phase of a sensor that has its own clock? |
//! | `node` | Which gate follows which task, and what does the node report? |
//! | [`binding`] | Which callback is which task? |
//! | `schedule`, `schedule_switch`, `news` | What does the coordinator send, and when does it take effect? |
//! | `records`, `receipt`, [`journal`] | What is sent to the monitor, and how does it leave the callback's thread? |
//! | `listening` | What does the `freshness` command hear of a running robot? |
//! | [`stamp`] | What does a message's header say, where there are no records? |
//!
//! This crate is internal: it may change in any release.

pub mod binding;
mod device;
mod gate;
pub mod journal;
mod listening;
mod news;
mod node;
mod receipt;
mod records;
mod schedule;
mod schedule_switch;
pub mod stamp;

pub use device::{Estimator, Lock, Phase};
pub use gate::{MAX_HOLD, MAX_JOBS_BEHIND, OnMissing, Overflow, Settings, Verdict};
pub use listening::{Heard, Mode, Request, Turn};
pub use news::News;
pub use node::{CallbackId, InputId, NodeGates, Now, Running};
pub use receipt::{Receipt, publisher_id};
pub use records::{
    Batch, Callback, CallbackKind, Header, Job, Observation, Sample, is_ros_internal,
};
pub use schedule::{Chain, CpuShare, Input, Schedule, ScheduleError, Task, TaskKind};
pub use schedule_switch::ScheduleSwitch;
