//! The model of a robot: tasks, and the edges along which they pass samples.
//!
//! A *task* is a callback, and a *job* is one run of it. A *gate* releases a task's jobs at its
//! *offset* into each period. The user may *pin* an offset to a value, or *tie* it to another task's.
//!
//! A [`System`] is first filled in as it is stated. [`System::resolve`] then works out what its tasks
//! take from one another.

mod edge;
mod fleet;
pub(crate) mod harmonic;
pub mod limits;
mod merge;
mod periods;
mod resolve;
mod system;
mod task;

pub use edge::{Bound, ChainId, Edge, NamedChain, Via};
pub use resolve::{Entry, Invalid};
pub use system::{Allow, Host, System};
pub use task::{EdgeId, ExecutorId, HostId, Task, TaskId, TfWait, Trigger};
