//! All choosing of chains: which paths lead from sensors to actuators, and which of them matter.
//!
//! | File | Says |
//! |---|---|
//! | `graph`, `feedback` | Where each feedback loop is cut, so that paths have ends |
//! | `paths` | All the paths. The search lowers their latencies, and makes none slower |
//! | [`routes`] | The few that people are shown, and that `learn` names, in order of importance |

mod feedback;
mod graph;
pub(crate) mod paths;
pub mod routes;

pub use graph::Graph;
