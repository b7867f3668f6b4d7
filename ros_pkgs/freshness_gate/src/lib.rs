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
//! use freshness_gate::{NodeGates, Settings, Verdict, journal};
//! use freshness_time::{Cadence, Span, Time};
//! use freshness_wire::{Callback, Schedule, Task};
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
//! | `gate` | When does this callback run? `gate::late_input` is the wait for a late input, and `gate::pacer` keeps the period steady |
//! | `device` | What is the phase of a sensor that has its own clock? |
//! | `node` | Which gate follows which task, and what does the node report? |
//! | [`journal`] | How do job records leave the callback's thread? |
//!
//! This crate is internal: it may change in any release.

mod device;
mod gate;
pub mod journal;
mod node;

pub use device::Estimator;
pub use gate::{MAX_HOLD, MAX_JOBS_BEHIND, OnMissing, Overflow, Settings, Verdict};
pub use node::{CallbackId, InputId, NodeGates, Now, Running};
