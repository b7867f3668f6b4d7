//! Release offsets that bound the age of data: the model, the methods and the verifier.
//!
//! Nothing here knows of ROS, clocks or files. Methods only propose a [`Timetable`]; a
//! [`Schedule`] comes from [`verify`](verify::verify) alone.
//!
//! A [`System`] has the tasks and edges of the paper's model. A [`Robot`] has all that a system file
//! can say, and [`plan`] and [`best_effort`] take one.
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
mod feedback;
pub mod file;
pub mod fleet;
pub mod graph;
mod groups;
mod harmonic;
pub mod model;
pub mod paper;
mod paths;
mod phases;
pub mod placement;
pub mod planted;
mod proposal;
pub mod robot;
pub mod search;
pub mod simulate;
pub mod stored;
pub mod usual;
pub mod verify;
mod window;

pub use explain::Explanation;
pub use freshness_time::{Cadence, Slot, Span, Time};
pub use groups::MAX_JOBS_PER_HYPERPERIOD;
pub use model::{Edge, EdgeId, Host, HostId, Release, System, Task, TaskId, Timetable, Trigger};
pub use robot::Robot;
pub use search::Progress;
pub use verify::Schedule;

use search::{Search, Thoroughness};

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
    plan(&Robot::from(system.clone()), options, progress)
}

/// The same, for all that a system file can say.
pub fn plan(
    robot: &Robot,
    options: Options,
    progress: &mut dyn FnMut(Progress),
) -> Result<Schedule, Explanation> {
    let robot = &as_planned_by(options.method, robot);
    if let Some(proof) = explain::prove_impossible(robot) {
        return Err(explain::proved(robot, proof, progress));
    }
    match options.method {
        Method::Paper => verify::verify_for(robot, paper::propose(&robot.system))
            .map_err(|doubts| explain::rejected(robot, &doubts)),
        Method::Search => Search::new(robot.clone(), Thoroughness::of(options.first), progress)
            .run()
            .map_err(|closest| explain::not_found(robot, &closest, progress)),
    }
}

/// The schedule that [`plan`] finds. If it finds none, the best that there is, with its
/// [doubts](Schedule::doubts).
pub fn best_effort(
    robot: &Robot,
    options: Options,
    progress: &mut dyn FnMut(Progress),
) -> Schedule {
    let robot = &as_planned_by(options.method, robot);
    match options.method {
        Method::Paper => {
            let closest = verify::closest(robot, paper::propose(&robot.system));
            closest.unwrap_or_else(|| search::best_effort(robot, Thoroughness::First, progress))
        }
        Method::Search => search::best_effort(robot, Thoroughness::of(options.first), progress),
    }
}

/// The paper's method takes periods as they are.
fn as_planned_by(method: Method, robot: &Robot) -> Robot {
    match method {
        Method::Paper => robot.clone(),
        Method::Search => harmonic::harmonised(robot),
    }
}
