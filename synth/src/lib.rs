//! Release offsets that bound the age of data: the model, the methods and the verifier.
//!
//! Nothing here knows of ROS, clocks or files. Methods only propose releases, and a [`Schedule`] comes
//! from the [verifier](verify) alone.
//!
//! This example keeps working in later releases. The rest of the crate may change.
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
pub mod chains;
pub mod explain;
pub mod file;
mod groups;
mod model;
pub mod paper;
mod phases;
pub mod placement;
mod proofs;
mod proposal;
mod search;
pub mod simulate;
pub mod stored;
pub mod usual;
pub mod verify;
mod window;

#[cfg(test)]
extern crate self as freshness_synth;
#[cfg(test)]
#[path = "../tests/common/mod.rs"]
mod common;

pub use explain::Explanation;
pub use freshness_time::{Cadence, Slot, Span, Time};
pub use groups::MAX_JOBS_PER_HYPERPERIOD;
pub use model::*;
pub use proposal::Release;
pub use search::Progress;
pub use verify::Schedule;

use model::harmonic::harmonised;
use search::{Goal, search};

/// A cadence for each task, in order. Only a proposal until it is verified.
pub type Timetable = Vec<Cadence>;

/// How offsets are found.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Method {
    /// It meets every bound, and then lowers the usual latencies.
    #[default]
    Search,
    /// See [`paper`]. It takes periods as they are, and needs nothing in [`System::allow`].
    Paper,
}

/// How far a search may depart from the schedule in force.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Leeway {
    /// It only verifies the releases that still fit the system.
    None,
    /// It moves a few tasks, which is quick.
    Little,
    /// If that leaves a bound unmet, it also searches from nothing.
    #[default]
    Full,
}

/// What [`synthesise`] is asked for.
#[derive(Clone, Copy, Debug, Default)]
pub struct Options<'a> {
    /// How offsets are found.
    pub method: Method,
    /// Stop at the first schedule that meets every bound.
    pub first: bool,
    /// The schedule that the robot has, if any. The search then moves as little of it as it can.
    pub in_force: &'a [Release],
    /// How much of that it may move.
    pub leeway: Leeway,
}

/// The best schedule that was found, whether or not it meets every bound.
#[derive(Clone, Debug)]
pub struct BestEffort {
    /// It says what is [unproven](Schedule::unproven).
    pub schedule: Schedule,
    /// The value of `allow` with which the search would meet every bound, if it does not as it is.
    pub cure: Option<Allow>,
}

/// Finds a schedule that is [acceptable](Schedule::is_acceptable), or explains why there is none.
pub fn synthesise(
    system: &System,
    options: Options,
    progress: &mut dyn FnMut(Progress),
) -> Result<Schedule, Explanation> {
    let is_by_paper = options.method == Method::Paper;
    let system = &if is_by_paper { system.clone() } else { harmonised(system) };
    if let Some(proof) = proofs::prove_impossible(system) {
        return Err(explain::proved(system, proof, progress));
    }
    if is_by_paper {
        let verified = verify::verify(system, paper::propose(system));
        return verified.map_err(|faults| explain::rejected(system, &faults));
    }
    let found = search(system, Goal::of(options), options.in_force, progress);
    if found.schedule.is_acceptable() {
        Ok(found.schedule)
    } else {
        Err(explain::not_found(system, &found, progress))
    }
}

/// The schedule that [`synthesise`] finds. If it finds none, the best that there is.
pub fn best_effort(
    system: &System,
    options: Options,
    progress: &mut dyn FnMut(Progress),
) -> BestEffort {
    if options.method == Method::Search {
        return search(&harmonised(system), Goal::of(options), options.in_force, progress);
    }
    match verify::bound_held(system, paper::propose(system), |schedule| schedule.has_bounds) {
        Ok(schedule) => BestEffort { schedule, cure: None },
        Err(_) => search(system, Goal::First, &[], progress),
    }
}
