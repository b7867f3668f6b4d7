//! Reads the system file, synthesises a schedule and publishes it.

mod coordinator;
mod launch;
mod plan;
mod presence;
mod rivalry;
mod settings;

use std::process::ExitCode;
use std::time::Duration;

use anyhow::{Result, anyhow};
use coordinator::Coordinator;
use freshness_ros::{Node, process, topics};
use futures::future::{Fuse, FutureExt};
use futures::stream::{FuturesUnordered, StreamExt};
use launch::Launch;
use plan::Plan;
use r2r::freshness_msgs::msg::Schedule;
use r2r::std_srvs::srv::{SetBool, Trigger};
use r2r::{QosProfile, ServiceRequest};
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

/// One reading of the system file.
struct Reading {
    /// They are numbered in the order in which they were asked for.
    number: u64,
    /// Absent for the first.
    request: Option<ServiceRequest<Trigger::Service>>,
}

/// On a thread of its own, so that the off switch is answered meanwhile.
async fn read_plan(reading: Reading, settings: Settings) -> (Reading, Result<Plan>) {
    let plan = tokio::task::spawn_blocking(move || Plan::read(&settings)).await;
    (reading, plan.unwrap_or_else(|error| Err(error.into())))
}

async fn serve() -> Result<()> {
    let mut node = process::node("freshness_coordinator")?;
    let qos = QosProfile::services_default;
    let mut reloads = node.create_service::<Trigger::Service>("/freshness/reload", qos())?;
    let mut switches = node.create_service::<SetBool::Service>("/freshness/set_gating", qos())?;
    let mut schedules = node.subscribe::<Schedule>(topics::SCHEDULE, topics::latched_from_all())?;
    let mut changes =
        freshness_ros::serve_parameters_and_follow(&mut node, |it| Settings::read(it).map(drop))?;
    let mut coordinator = Coordinator::new(Node::spin(node)?)?;
    let mut plans = FuturesUnordered::new();
    plans.push(read_plan(Reading { number: 0, request: None }, coordinator.settings()?));
    let (mut asked, mut taken_up) = (0, None);
    let mut launch = Box::pin(Fuse::terminated());
    let mut seconds = tokio::time::interval(Duration::from_secs(1));
    seconds.set_missed_tick_behavior(tokio::time::MissedTickBehavior::Delay);
    // A caller that has gone away needs no answer.
    loop {
        tokio::select! {
            Some(request) = reloads.next() => {
                asked += 1;
                let reading = Reading { number: asked, request: Some(request) };
                plans.push(read_plan(reading, coordinator.settings()?));
            }
            Some((Reading { number, request }, plan)) = plans.next() => {
                coordinator.follow_gating_parameter();
                let is_overtaken = taken_up > Some(number);
                let is_taken_up = match request {
                    None if is_overtaken => false,
                    None => coordinator.start(plan?).map(|()| true)?,
                    Some(request) => {
                        let (success, message) = answer(match is_overtaken {
                            true => Err(anyhow!("a later reload has taken effect")),
                            false => plan.and_then(|plan| coordinator.reload(plan)),
                        });
                        request.respond(Trigger::Response { success, message }).ok();
                        success
                    }
                };
                if is_taken_up {
                    taken_up = Some(number);
                    launch.set(Launch::read(coordinator.settings()?).fuse());
                    coordinator.report();
                }
            }
            read = &mut launch => coordinator.launch = read,
            Some(()) = changes.next() => coordinator.follow_gating_parameter(),
            Some(request) = switches.next() => {
                let (success, message) = answer(coordinator.set_gating(request.message.data));
                request.respond(SetBool::Response { success, message }).ok();
            }
            Some(schedule) = schedules.next() => coordinator.hear(schedule),
            _ = seconds.tick() => {
                coordinator.follow_gating_parameter();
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
