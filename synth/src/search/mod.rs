//! The default method. It meets every bound, and then lowers the usual latencies.
//!
//! There are two searches, and each is tried where the other finds nothing.
//!
//! | Search | Made for | Verified by |
//! |---|---|---|
//! | `fixed` | Timers with one execution time each and tight bounds, as in the paper | Simulation |
//! | `arrivals` | Real robots, where most tasks run on arrival and times vary | Response times |
//!
//! `strategy` chooses between them, and asks for no privilege, hold or thread that it can do
//! without. `early` lets go of the subscriptions that a search has held. `best_effort` settles for
//! less where no schedule meets every bound.
//!
//! All draw from seeded generators and count their `effort` in steps. So the same system gives the
//! same schedule, and a change to the order of the draws changes schedules.

mod arrivals;
mod best_effort;
mod early;
mod effort;
mod fixed;
mod penalty;
mod strategy;

pub(crate) use best_effort::best_effort;
pub use effort::Progress;
pub(crate) use strategy::{Outcome, Search, Thoroughness};

use crate::harmonic::harmonised;
use crate::{Robot, Schedule, System};

/// A schedule, if one is found. With `first`, the first that meets every bound.
pub fn search(
    system: &System,
    first: bool,
    progress: &mut dyn FnMut(Progress),
) -> Option<Schedule> {
    let robot = harmonised(&Robot::from(system.clone()));
    Search::new(robot, Thoroughness::of(first), progress).run().ok()
}
