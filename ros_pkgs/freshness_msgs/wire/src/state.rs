//! What the monitor and the audit say of an edge.

use serde::Serialize;

/// The states of `freshness_msgs/EdgeStatus`, each with the number of its constant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[allow(missing_docs)]
#[repr(u8)]
pub enum State {
    Fresh,
    NearBound,
    Stale,
    Silent,
    Unobserved,
    InvalidStamp,
    ClockSkew,
    Idle,
}

impl State {
    /// A state that only a later release knows is taken as unobserved, and so never as fresh.
    pub fn from_number(number: usize) -> Self {
        use State::*;
        let states = [Fresh, NearBound, Stale, Silent, Unobserved, InvalidStamp, ClockSkew, Idle];
        states.get(number).copied().unwrap_or(Unobserved)
    }

    /// In a word or two.
    pub fn label(self) -> &'static str {
        match self {
            Self::Fresh => "fresh",
            Self::NearBound => "near its bound",
            Self::Stale => "stale",
            Self::Silent => "silent",
            Self::Unobserved => "unobserved",
            Self::InvalidStamp => "invalid stamp",
            Self::ClockSkew => "clock skew",
            Self::Idle => "idle",
        }
    }
}
