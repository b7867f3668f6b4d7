//! The coordinator's node. It reads the system file, synthesises a schedule and publishes it.
//!
//! This file is the event loop. [`coordinator`] decides what is published, [`reloads`] reads the
//! system file, [`watcher`] keeps the plan true to the robot, and [`arbitration`] settles whose schedule counts if there are several coordinators.

mod arbitration;
mod coordinator;
mod launch;
mod presence;
mod reloads;
mod settings;
mod unmovable;
mod watcher;

use std::process::ExitCode;
use std::time::Duration;

use anyhow::Result;
use coordinator::{Coordinator, reply};
use freshness_ros::{Node, convert, process, topics};
use futures::future::{Fuse, FutureExt};
use futures::stream::StreamExt;
use launch::Launch;
use r2r::QosProfile;
use r2r::freshness_msgs::msg::{DevicePhase, Schedule};
use r2r::freshness_msgs::srv::Compare;
use r2r::std_srvs::srv::{SetBool, Trigger};
use reloads::{Outcome, Reloads};
use settings::Settings;
use tokio::signal::unix::{SignalKind, signal};
use watcher::Watcher;

fn main() -> ExitCode {
    process::exit_code(run())
}

fn run() -> Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let result = runtime.block_on(until_signalled());
    // A search that is still running is of no more use.
    runtime.shutdown_background();
    result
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
    let mut node = process::own_node("freshness_coordinator")?;
    let qos = QosProfile::services_default;
    let mut reload_calls =
        node.create_service::<Trigger::Service>(&topics::own("/freshness/reload"), qos())?;
    let mut switches =
        node.create_service::<SetBool::Service>(&topics::own("/freshness/set_gating"), qos())?;
    let mut comparisons =
        node.create_service::<Compare::Service>(&topics::own(topics::COMPARE), qos())?;
    let mut schedules =
        node.subscribe::<Schedule>(&topics::own(topics::SCHEDULE), topics::latched_from_all())?;
    let mut phases =
        node.subscribe::<DevicePhase>(&topics::own(topics::PHASES), topics::queued(100))?;
    let mut changes = freshness_ros::serve_parameters_and_follow(&mut node, |parameters| {
        Settings::read(parameters).map(drop)
    })?;
    let node = Node::spin(node)?;
    let mut coordinator = Coordinator::new(node.clone())?;
    let mut reloads = Reloads::default();
    if !coordinator.is_automatic() {
        reloads.start(None, &coordinator)?;
    }
    let mut watcher = Watcher::new(node);
    freshness_os::run_in_background();
    let mut launch = Box::pin(Fuse::terminated());
    let [mut seconds, mut rounds] = [Duration::from_secs(1), watcher::ROUND].map(|period| {
        let mut ticks = tokio::time::interval(period);
        ticks.set_missed_tick_behavior(tokio::time::MissedTickBehavior::Delay);
        ticks
    });
    loop {
        tokio::select! {
            Some(request) = reload_calls.next() => {
                coordinator.end_comparison("the system file is being read again");
                reloads.start(Some(request), &coordinator)?;
            }
            Some(reading) = reloads.next() => {
                coordinator.follow_gating_parameter();
                let outcome = reloads.finish(reading, &mut coordinator)?;
                if outcome == Outcome::TakenUp {
                    launch.set(Launch::read(coordinator.settings()?).fuse());
                    reloads.report(&mut coordinator)?;
                }
            }
            read = &mut launch => coordinator.launch = read,
            Some(()) = changes.next() => coordinator.follow_gating_parameter(),
            Some(request) = comparisons.next() => {
                let Compare::Request { id, mode } = request.message;
                let turn = coordinator.compare(id, convert::mode(mode));
                request.respond(convert::turn_message(turn.map_err(|why| format!("{why:#}")))).ok();
            }
            Some(request) = switches.next() => {
                let (success, message) = reply(coordinator.set_gating(request.message.data));
                request.respond(SetBool::Response { success, message }).ok();
            }
            _ = rounds.tick() => watcher.start_round(&coordinator)?,
            Some(round) = watcher.next() => watcher.finish_round(round, &mut coordinator),
            Some(schedule) = schedules.next() => coordinator.on_schedule(schedule),
            Some(phase) = phases.next() => reloads.on_phase(&convert::phase(phase), &coordinator)?,
            _ = seconds.tick() => {
                coordinator.follow_gating_parameter();
                coordinator.end_silent_comparison();
                reloads.report(&mut coordinator)?;
            }
        }
    }
}
