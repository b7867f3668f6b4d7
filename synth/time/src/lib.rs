//! Time as integer nanoseconds, and releases counted from time zero.
//!
//! A [`Span`] is a length of time, a [`Time`] is an instant, and a [`Cadence`] says when the jobs
//! of one task are released and due.
//!
//! This crate is public: code that uses it keeps working in later releases.
//!
//! ```
//! use freshness_time::{Cadence, Span, Time};
//!
//! let imu = Cadence::fixed("20 ms".parse()?, Span::millis(8), Span::millis(10));
//! assert_eq!(imu.release(3), Time::ZERO + Span::millis(68));
//! assert_eq!(imu.period.to_string(), "20ms");
//! # Ok::<(), freshness_time::ParseError>(())
//! ```

mod cadence;
#[cfg(feature = "summary")]
mod summary;
mod text;
mod units;

pub use cadence::{Cadence, CadenceError, Slot};
#[cfg(feature = "summary")]
pub use summary::Summary;
pub use text::{ParseError, Rate};
pub use units::{Span, Time};
