//! The changes to a system that an explanation can suggest.

use std::fmt;

use serde::Serialize;

use crate::Span;

/// A change to the system with which a schedule was found and verified.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Suggestion {
    /// These words under `allow`.
    Allow(Vec<&'static str>),
    /// So many cores.
    Cores(usize),
    /// So many cores on a host.
    #[allow(missing_docs)]
    HostCores { host: String, cores: usize },
    /// These bounds, together.
    Bounds(Vec<LooserBound>),
    /// A task with a longer period.
    #[allow(missing_docs)]
    Period { task: String, period_ns: Span },
}

/// A looser bound for an edge, or for a named chain, whose name then follows the word `chain`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[allow(missing_docs)]
pub struct LooserBound {
    pub edge: String,
    pub max_age_ns: Span,
}

impl fmt::Display for Suggestion {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Allow(words) => write!(out, "allow: [{}]", words.join(", ")),
            Self::Cores(cores) => write!(out, "cores: {cores}"),
            Self::HostCores { host, cores } => write!(out, "cores: {cores} on {host}"),
            Self::Period { task, period_ns } => write!(out, "period: {period_ns} for {task}"),
            Self::Bounds(bounds) => {
                let each = bounds
                    .iter()
                    .map(|bound| format!("max_age: {} on {}", bound.max_age_ns, bound.edge));
                out.write_str(&each.collect::<Vec<_>>().join(", and "))
            }
        }
    }
}
