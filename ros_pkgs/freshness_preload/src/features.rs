//! What this process does without, because a function that it needs is not there.
//!
//! Distributions add and drop functions. Each feature has its own group of them in [`rcl`] or
//! [`python`], so one that is missing costs that feature and no other, and the nodes say so.

use std::sync::OnceLock;

use crate::lookup::Missing;
use crate::{python, rcl, tf2};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Feature {
    /// Knowing the nodes, their clocks and their topics. Nothing else works without it.
    Nodes,
    PublisherIds,
    PolledInputs,
    HoldingMessages,
    FollowingTimers,
    MovingTimers,
    Waiting,
    Services,
    RclcppRates,
    PythonFrames,
}

pub struct Loss {
    pub feature: Feature,
    /// What is lost, and for want of which functions.
    pub report: String,
}

static LOSSES: OnceLock<Vec<Loss>> = OnceLock::new();

impl Feature {
    const ALL: [Self; 10] = [
        Self::Nodes,
        Self::PublisherIds,
        Self::PolledInputs,
        Self::HoldingMessages,
        Self::FollowingTimers,
        Self::MovingTimers,
        Self::Waiting,
        Self::Services,
        Self::RclcppRates,
        Self::PythonFrames,
    ];

    fn look_up(self) -> Missing {
        match self {
            Self::Nodes => rcl::for_nodes(),
            Self::PublisherIds => rcl::for_publisher_ids(),
            Self::PolledInputs => rcl::for_polled_inputs(),
            Self::HoldingMessages => rcl::for_holding_messages(),
            Self::FollowingTimers => rcl::for_following_timers(),
            Self::MovingTimers => rcl::for_moving_timers(),
            Self::Waiting => rcl::for_waiting(),
            Self::Services => rcl::for_services(),
            Self::RclcppRates if rcl::has_rclcpp() => rcl::for_rclcpp_rates(),
            Self::PythonFrames if python::is_running() => python::look_up().clone(),
            Self::RclcppRates | Self::PythonFrames => Missing::new(),
        }
    }

    /// What a user notices without it.
    pub fn loss(self) -> &'static str {
        match self {
            Self::Nodes => "this process is neither gated nor measured",
            Self::PublisherIds => "its publishers cannot be told from others on their topics",
            Self::PolledInputs => "no job can wait for an input that it polls",
            Self::HoldingMessages => "its subscriptions cannot be held",
            Self::FollowingTimers => "its timers are neither gated nor measured",
            Self::MovingTimers => "its timers cannot be moved",
            Self::Waiting => "no callback can be held in its executor's wait",
            Self::Services => "data that passes through its services cannot be traced",
            Self::RclcppRates => "a loop on an rclcpp Rate cannot be moved",
            Self::PythonFrames => "the ends of its Python callbacks cannot be seen",
        }
    }

    /// Humble's rclcpp has no function for a `Rate`, and most nodes would warn of it for nothing.
    pub fn matters_only_to_loops(self) -> bool {
        self == Self::RclcppRates
    }

    pub fn is_lost(self) -> bool {
        losses().iter().any(|loss| loss.feature == self)
    }
}

/// Looks up every function. A lookup waits while another thread loads a plugin, so none may be
/// left for under our lock.
pub fn look_up_all() {
    rcl::only_passed_on();
    rcl::tracepoints();
    rcl::sleeps();
    rcl::rate_clocks();
    tf2::look_up_if_loaded();
    let loss_of = |feature: Feature| {
        let missing = feature.look_up().join(", ");
        let report = format!("{}, for want of {missing} in its libraries", feature.loss());
        (!missing.is_empty()).then_some(Loss { feature, report })
    };
    let losses = Feature::ALL.into_iter().filter_map(loss_of).collect();
    LOSSES.get_or_init(|| losses);
}

pub fn losses() -> &'static [Loss] {
    LOSSES.get().map_or(&[], Vec::as_slice)
}

/// Why a callback that needs these features cannot be gated.
pub fn obstacle(needs: &[Feature]) -> Option<&'static str> {
    let loss = losses().iter().find(|loss| needs.contains(&loss.feature))?;
    Some(&loss.report)
}
