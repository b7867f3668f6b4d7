//! The two things that a user bounds: the age on an edge, and the latency of a named chain.

use crate::robot::ChainId;
use crate::verify::{Doubt, Fault, UNBOUNDED};
use crate::{EdgeId, Robot, Schedule, Span};

/// Something with a `max_age`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Bounded {
    Edge(EdgeId),
    Chain(ChainId),
}

impl Bounded {
    /// Every edge, and then every named chain.
    pub fn all(robot: &Robot) -> Vec<Self> {
        let edges = (0..robot.system.edges.len()).map(Self::Edge);
        edges.chain((0..robot.chains.len()).map(Self::Chain)).collect()
    }

    /// Those whose bounds a schedule does not guarantee.
    pub fn in_doubt(schedule: &Schedule) -> Vec<Self> {
        schedule.doubts().iter().filter_map(Self::doubted_by).collect()
    }

    /// Nothing if the doubt is about jobs, rather than about a bound.
    pub(crate) fn doubted_by(doubt: &Doubt) -> Option<Self> {
        match *doubt {
            Doubt::Fault(Fault::Stale { edge, .. }) => Some(Self::Edge(edge)),
            Doubt::SlowChain { chain, .. } => Some(Self::Chain(chain)),
            Doubt::Fault(_) => None,
        }
    }

    /// `FROM -> TO`, or `chain NAME`.
    pub fn name(self, robot: &Robot) -> String {
        match self {
            Self::Edge(edge) => robot.system.edge_name(edge),
            Self::Chain(chain) => format!("chain {}", robot.chains[chain].name),
        }
    }

    /// Its `max_age`.
    pub fn bound(self, robot: &Robot) -> Span {
        match self {
            Self::Edge(edge) => robot.system.edges[edge].max_age,
            Self::Chain(chain) => robot.chains[chain].max_age,
        }
    }

    /// Gives each of these a bound that no schedule can break.
    pub(crate) fn lift(robot: &mut Robot, bounds: impl IntoIterator<Item = Self>) {
        for bounded in bounds {
            *bounded.bound_in(robot) = UNBOUNDED;
        }
    }

    pub(super) fn bound_in(self, robot: &mut Robot) -> &mut Span {
        match self {
            Self::Edge(edge) => &mut robot.system.edges[edge].max_age,
            Self::Chain(chain) => &mut robot.chains[chain].max_age,
        }
    }

    /// The most that the verifier allows for.
    pub fn worst(self, robot: &Robot, schedule: &Schedule) -> Span {
        match self {
            Self::Edge(edge) => schedule.worst_age(edge),
            Self::Chain(chain) => schedule.worst_latency(robot, &robot.chains[chain].edges),
        }
    }

    pub(super) fn edges<'a>(&'a self, robot: &'a Robot) -> &'a [EdgeId] {
        match self {
            Self::Edge(edge) => std::slice::from_ref(edge),
            Self::Chain(chain) => &robot.chains[*chain].edges,
        }
    }
}
