//! Readings of the system file: the first, and one for each call of `/freshness/reload`. A
//! [loop that cannot be moved](crate::unmovable) has the file that is in force planned again.
//! All but the first start from the schedule in force.
//!
//! Each runs on a thread of its own, since synthesis may take seconds and the off switch must be
//! answered meanwhile. So they may end in any order, and the one that was asked for last wins.

use std::collections::HashSet;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Result, anyhow, ensure};
use freshness_document::Document;
use freshness_os::{Namespace, package};
use freshness_schedule_builder::plan::{Fallback, Plan};
use freshness_synth::{Leeway, Options, Release, System};
use freshness_wire::Phase;
use futures::future::{FutureExt, LocalBoxFuture};
use futures::stream::{FuturesUnordered, StreamExt};
use r2r::ServiceRequest;
use r2r::std_srvs::srv::Trigger;
use tracing::warn;

use crate::coordinator::{Coordinator, reply};
use crate::settings::Settings;
use crate::unmovable;

type Request = ServiceRequest<Trigger::Service>;

/// Why a plan is made.
enum Cause {
    Start,
    Call(Request),
    /// This loop cannot be moved.
    Loop(Arc<str>),
    /// Another coordinator's schedule is in force. It may be from this same file, if that one has reloaded it
    /// or planned again.
    Foreign,
}

/// A reading that has ended.
pub struct Reading {
    /// They are numbered in the order in which they were asked for.
    number: u64,
    cause: Cause,
    plan: Result<Plan>,
}

#[derive(PartialEq, Eq)]
pub enum Outcome {
    TakenUp,
    /// It failed, a later one had been taken up already, or it changes nothing on the robot.
    Dropped,
}

#[derive(Default)]
pub struct Reloads {
    running: FuturesUnordered<LocalBoxFuture<'static, Reading>>,
    asked: u64,
    /// The number of the last that was taken up, or 0.
    taken_up: u64,
    /// The loops that have been tried as devices since the file was read.
    tried: HashSet<Arc<str>>,
    /// The id of the last foreign schedule that has been tried as this coordinator's own, and whether it
    /// was alone then.
    foreign: Option<(u64, bool)>,
}

impl Reloads {
    pub fn start(&mut self, request: Option<Request>, coordinator: &Coordinator) -> Result<()> {
        let settings = coordinator.settings()?;
        let (cause, fallback) = match request {
            Some(request) => (Cause::Call(request), coordinator.fallback_for_reload(&settings)),
            None => (Cause::Start, settings.fallback()),
        };
        self.tried.clear();
        let in_force = coordinator.releases_in_force();
        self.spawn(cause, move || {
            Ok(plan(read_system(&settings)?, &settings, fallback, &in_force, Leeway::Full))
        });
        Ok(())
    }

    /// Has the coordinator report, unless a foreign schedule has yet to be tried as its own.
    pub fn report(&mut self, coordinator: &mut Coordinator) -> Result<()> {
        let id =
            coordinator.foreign_schedule().map(|in_force| (in_force.id, coordinator.is_alone()));
        match coordinator
            .system()
            .filter(|_| id.is_some() && id != self.foreign && self.running.is_empty())
        {
            Some(system) => {
                let (system, settings) = (system.clone(), coordinator.settings()?);
                let in_force = coordinator.releases_in_force();
                self.foreign = id;
                self.spawn(Cause::Foreign, move || {
                    Ok(plan(system, &settings, Fallback::BestEffort, &in_force, Leeway::None))
                });
            }
            None => coordinator.report(),
        }
        Ok(())
    }

    /// Plans again if this is the phase of a loop. A reading that is running goes first, and the
    /// phase will be heard again.
    pub fn on_phase(&mut self, phase: &Phase, coordinator: &Coordinator) -> Result<()> {
        // With no file, the tuner finds that out.
        if !self.running.is_empty()
            || self.tried.contains(&phase.device)
            || coordinator.is_automatic()
        {
            return Ok(());
        }
        let changed = coordinator.system().and_then(|system| unmovable::as_device(system, phase));
        let Some(system) = changed.filter(|_| coordinator.is_own_in_force()) else { return Ok(()) };
        let settings = coordinator.settings()?;
        let fallback = coordinator.fallback_for_reload(&settings);
        self.tried.insert(phase.device.clone());
        let cause = Cause::Loop(phase.device.clone());
        let in_force = coordinator.releases_in_force();
        self.spawn(cause, move || Ok(plan(system, &settings, fallback, &in_force, Leeway::Little)));
        Ok(())
    }

    fn spawn(&mut self, cause: Cause, plan: impl FnOnce() -> Result<Plan> + Send + 'static) {
        self.asked += 1;
        let number = self.asked;
        let reading = async move {
            let joined = tokio::task::spawn_blocking(plan).await;
            Reading { number, cause, plan: joined.unwrap_or_else(|error| Err(error.into())) }
        };
        self.running.push(reading.boxed_local());
    }

    /// The next to end, if any is running.
    pub async fn next(&mut self) -> Option<Reading> {
        self.running.next().await
    }

    /// Fails only if the first reading does, since there is then no caller to tell.
    pub fn finish(&mut self, reading: Reading, coordinator: &mut Coordinator) -> Result<Outcome> {
        let Reading { number, cause, plan } = reading;
        let is_overtaken = self.taken_up > number;
        let outcome = match cause {
            Cause::Start | Cause::Loop(_) | Cause::Foreign if is_overtaken => Outcome::Dropped,
            Cause::Foreign => {
                coordinator.adopt(plan?)?;
                Outcome::Dropped
            }
            Cause::Start => {
                coordinator.start(plan?)?;
                Outcome::TakenUp
            }
            Cause::Call(request) if is_overtaken => {
                respond(request, Err(anyhow!("a later reload has taken effect")))
            }
            Cause::Call(request) => {
                respond(request, plan.and_then(|plan| coordinator.reload(plan)))
            }
            Cause::Loop(name) => match plan.and_then(|plan| coordinator.reload(plan)) {
                Ok(_) => {
                    warn!("{name} is a loop that cannot be moved, so it is followed as a device");
                    Outcome::TakenUp
                }
                Err(why) => {
                    warn!(
                        "{name} is a loop that cannot be moved, and is not followed either: {why:#}"
                    );
                    Outcome::Dropped
                }
            },
        };
        if outcome == Outcome::TakenUp {
            self.taken_up = number;
        }
        Ok(outcome)
    }
}

fn read_system(Settings { system: path, .. }: &Settings) -> Result<System> {
    ensure!(
        !path.is_empty(),
        "no system file was given: add `--ros-args -p system:=FILE`, or `-p auto:=true` to do without"
    );
    let document = Document::read(&package::resolve(Path::new(path))?)?;
    Ok(System::parse(&document)?.in_namespace(Namespace::of_process().as_str()))
}

/// It moves as little as it can of the releases `in_force`.
fn plan(
    system: System,
    settings: &Settings,
    fallback: Fallback,
    in_force: &[Release],
    leeway: Leeway,
) -> Plan {
    Plan::of(
        system,
        Options { in_force, leeway, ..Options::default() },
        fallback,
        settings.placement,
    )
}

fn respond(request: Request, result: Result<String>) -> Outcome {
    let (success, message) = reply(result);
    // A caller that has gone away needs no answer.
    request.respond(Trigger::Response { success, message }).ok();
    if success { Outcome::TakenUp } else { Outcome::Dropped }
}
