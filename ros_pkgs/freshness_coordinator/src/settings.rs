//! The coordinator's parameters.

use freshness_launch_graph::Python;
use freshness_ros::{Error, Parameters};
use freshness_schedule_builder::plan::Fallback;
use freshness_time::Span;

/// All can be set while it runs. Those that go into a plan count from the next reload.
pub struct Settings {
    pub system: String,
    /// With no `system`, it finds the robot's chains for itself.
    pub auto: bool,
    /// It plans again when the robot changes.
    pub adapt: bool,
    pub launch: String,
    pub launch_arguments: String,
    pub launch_time_limit: Span,
    /// `launch` is running that file, so its Python has been run once already.
    pub is_launched: bool,
    pub placement: bool,
    pub gating: bool,
    /// A schedule may be published that does not guarantee every bound.
    pub best_effort: bool,
    /// A reload may put such a schedule in the place of one that does.
    pub reload_may_lose_guarantee: bool,
    pub switch_delay: Span,
}

impl Settings {
    pub fn is_automatic(&self) -> bool {
        self.auto && self.system.is_empty()
    }

    pub fn fallback(&self) -> Fallback {
        if self.best_effort { Fallback::BestEffort } else { Fallback::Nothing }
    }

    pub fn read(parameters: &Parameters) -> Result<Self, Error> {
        Ok(Self {
            system: parameters.text("system", "")?,
            auto: parameters.flag("auto", false)?,
            adapt: parameters.flag("adapt", true)?,
            launch: parameters.text("launch", "")?,
            launch_arguments: parameters.text("launch_arguments", "")?,
            launch_time_limit: parameters.span("launch_time_limit", Python::USUAL_LIMIT.into())?,
            is_launched: parameters.flag("launch_is_running", false)?,
            placement: parameters.flag("placement", true)?,
            gating: parameters.flag("gating", true)?,
            best_effort: parameters.flag("best_effort", true)?,
            reload_may_lose_guarantee: parameters.flag("reload_may_lose_guarantee", false)?,
            switch_delay: parameters.span("switch_delay", Span::millis(500))?,
        })
    }
}
