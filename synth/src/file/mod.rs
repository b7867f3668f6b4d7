//! The system file: `read` makes a [`System`](crate::System) of its text, and `write` does the reverse.
//!
//! Every error names its line.

mod chains;
mod edges;
mod fields;
mod read;
mod tasks;
mod write;

pub use write::{chain_line, edge_line, head, quoted, task_line};
