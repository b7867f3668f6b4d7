//! Runs a robot job by job in simulated time, to test the verifier's bounds and to measure what a
//! schedule gains. It is internal: it may change in any release.
//!
//! It takes a schedule's releases, and shares no logic with the code that plans or verifies them.
//!
//! | File | Holds |
//! |---|---|
//! | `gates` | When each task is released, with a schedule or without |
//! | `world` | What varies from run to run: times, phases and the scheduler |
//! | `run` | The simulation |
//! | `trace` | The ages and latencies that a run shows |
//! | `gain` | Many runs with a schedule, against as many without |
//! | `stacks`, `small`, `planted` | Seeded robots: shaped like real ones, small and odd, or with a schedule hidden in them |

mod gain;
mod gates;
pub mod planted;
mod run;
pub mod small;
pub mod stacks;
mod trace;
mod world;

pub use gain::{Gain, gains};
pub use gates::Gates;
pub use run::run;
pub use trace::Trace;
pub use world::{Scheduler, Times, World};
