//! Reads the system file, synthesises a schedule and publishes it.

mod coordinator;
mod plan;
mod presence;
mod rivalry;
mod settings;

use std::process::ExitCode;
use std::time::Duration;

use anyhow::Result;
use coordinator::Coordinator;
use freshness_ros::{Node, process, topics};
use futures::StreamExt;
use r2r::QosProfile;
use r2r::freshness_msgs::msg::Schedule;
use r2r::std_srvs::srv::{SetBool, Trigger};
use settings::Settings;
use tokio::signal::unix::{SignalKind, signal};

fn main() -> ExitCode {
    process::exit_code((|| {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let result = runtime.block_on(until_signalled());
        // A search that is still running is of no more use.
        runtime.shutdown_background();
        result
    })())
}

async fn until_signalled() -> Result<()> {
    let (mut interrupt, mut terminate) =
        (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
    tokio::select! {
        result = serve() => result,
        _ = interrupt.recv() => Ok(()),
        _ = terminate.recv() => Ok(()),
    }
}

async fn serve() -> Result<()> {
    let mut node = process::node("freshness_coordinator")?;
    let qos = QosProfile::services_default;
    let mut reloads = node.create_service::<Trigger::Service>("/freshness/reload", qos())?;
    let mut switches = node.create_service::<SetBool::Service>("/freshness/set_gating", qos())?;
    let mut schedules = node.subscribe::<Schedule>(topics::SCHEDULE, topics::latched_from_all())?;
    freshness_ros::serve_parameters(&mut node, |it| Settings::read(it).map(drop))?;
    let mut coordinator = Coordinator::start(Node::spin(node)?).await?;
    let mut seconds = tokio::time::interval(Duration::from_secs(1));
    seconds.set_missed_tick_behavior(tokio::time::MissedTickBehavior::Delay);
    // A caller that has gone away needs no answer.
    loop {
        tokio::select! {
            Some(request) = reloads.next() => {
                let (success, message) = answer(coordinator.reload().await);
                request.respond(Trigger::Response { success, message }).ok();
            }
            Some(request) = switches.next() => {
                let (success, message) = answer(coordinator.set_gating(request.message.data));
                request.respond(SetBool::Response { success, message }).ok();
            }
            Some(schedule) = schedules.next() => coordinator.hear(schedule),
            _ = seconds.tick() => {
                if let Err(error) = coordinator.follow_gating_parameter() {
                    tracing::error!("gating was not changed: {error:#}");
                }
                coordinator.report();
            }
        }
    }
}

fn answer(result: Result<String>) -> (bool, String) {
    match result {
        Ok(message) => (true, message),
        Err(error) => {
            tracing::error!("nothing was changed: {error:#}");
            (false, format!("nothing was changed: {error:#}"))
        }
    }
}
