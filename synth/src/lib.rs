//! Release offsets that bound the age of data: the model, the methods and the verifier.
//!
//! Nothing here knows of ROS, clocks or files. Methods only propose a [`Timetable`]; a
//! [`Schedule`] comes from [`verify`](verify::verify) alone.
//!
//! This crate is public: code that uses it keeps working in later releases.
//!
//! ```
//! use freshness_synth::{Options, Span, System, synthesise};
//!
//! let system: System = "
//!   version: 1
//!   cores: 1
//!   tasks:
//!     imu:   {wcet: 2ms, bcet: 2ms}
//!     brake: {wcet: 1ms, period: 20ms}
//!   edges:
//!     - {from: imu, to: brake, latency: 1ms, max_age: 5ms}
//! ".parse()?;
//! let schedule = synthesise(&system, Options::default(), &mut |_| {}).unwrap();
//! assert_eq!(schedule.worst_age(0), Span::millis(2));
//! # Ok::<(), freshness_document::Error>(())
//! ```

pub mod baselines;
pub mod explain;
pub mod file;
pub mod graph;
mod groups;
pub mod model;
pub mod paper;
pub mod placement;
pub mod planted;
pub mod search;
pub mod simulate;
pub mod stored;
pub mod verify;
mod window;

pub use explain::Explanation;
pub use freshness_time::{Cadence, Slot, Span, Time};
pub use groups::MAX_JOBS_PER_HYPERPERIOD;
pub use model::{Edge, EdgeId, Host, HostId, Release, System, Task, TaskId, Timetable, Trigger};
pub use search::Progress;
pub use verify::Schedule;

/// How offsets are found.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Method {
    /// See [`search`].
    #[default]
    Search,
    /// See [`paper`].
    Paper,
}

/// What [`synthesise`] is asked for.
#[derive(Clone, Copy, Debug, Default)]
pub struct Options {
    /// How offsets are found.
    pub method: Method,
    /// Stop at the first schedule that meets every bound.
    pub first: bool,
}

/// Finds a verified schedule, or explains why there is none.
pub fn synthesise(
    system: &System,
    options: Options,
    progress: &mut dyn FnMut(Progress),
) -> Result<Schedule, Explanation> {
    if let Some(proof) = explain::prove_impossible(system) {
        return Err(explain::proved(system, proof, progress));
    }
    match options.method {
        Method::Paper => verify::verify(system, paper::propose(system))
            .map_err(|faults| explain::rejected(system, &faults)),
        Method::Search => match search::search(system, options.first, progress) {
            Some(schedule) => Ok(search::release_on_arrival(system, schedule)),
            None => Err(explain::not_found(system, progress)),
        },
    }
}
