//! The judge, fed with job records and messages on clocks that the tests move.
//!
//! Times are in milliseconds.

mod causes;
mod chains;
mod clocks;
mod devices;
mod inside;
mod joins;
mod named_chains;
mod senders;
mod waiting;
mod watch;
mod without_records;
