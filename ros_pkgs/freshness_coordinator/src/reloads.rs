//! Readings of the system file: the first, and one for each call of `/freshness/reload`.
//!
//! Each runs on a thread of its own, since synthesis may take seconds and the off switch must be
//! answered meanwhile. So they may end in any order, and the one that was asked for last wins.

use anyhow::{Result, anyhow};
use futures::future::{FutureExt, LocalBoxFuture};
use futures::stream::{FuturesUnordered, StreamExt};
use r2r::ServiceRequest;
use r2r::std_srvs::srv::Trigger;

use crate::coordinator::{Coordinator, reply};
use crate::plan::Plan;

type Request = ServiceRequest<Trigger::Service>;

/// A reading that has ended.
pub struct Reading {
    /// They are numbered in the order in which they were asked for.
    number: u64,
    /// Absent for the first.
    request: Option<Request>,
    plan: Result<Plan>,
}

#[derive(PartialEq, Eq)]
pub enum Outcome {
    TakenUp,
    /// It failed, or a later one had been taken up already.
    Dropped,
}

#[derive(Default)]
pub struct Reloads {
    running: FuturesUnordered<LocalBoxFuture<'static, Reading>>,
    asked: u64,
    /// The number of the last that was taken up, or 0.
    taken_up: u64,
}

impl Reloads {
    pub fn start(&mut self, request: Option<Request>, coordinator: &Coordinator) -> Result<()> {
        let settings = coordinator.settings()?;
        let fallback = if request.is_some() {
            coordinator.fallback_for_reload(&settings)
        } else {
            settings.fallback()
        };
        self.asked += 1;
        let number = self.asked;
        let reading = async move {
            let joined = tokio::task::spawn_blocking(move || Plan::read(&settings, fallback)).await;
            Reading { number, request, plan: joined.unwrap_or_else(|error| Err(error.into())) }
        };
        self.running.push(reading.boxed_local());
        Ok(())
    }

    /// The next to end, if any is running.
    pub async fn next(&mut self) -> Option<Reading> {
        self.running.next().await
    }

    /// Fails only if the first reading does, since there is then no caller to tell.
    pub fn finish(&mut self, reading: Reading, coordinator: &mut Coordinator) -> Result<Outcome> {
        let Reading { number, request, plan } = reading;
        let is_overtaken = self.taken_up > number;
        let outcome = match request {
            None if is_overtaken => Outcome::Dropped,
            None => {
                coordinator.start(plan?)?;
                Outcome::TakenUp
            }
            Some(request) if is_overtaken => {
                respond(request, Err(anyhow!("a later reload has taken effect")))
            }
            Some(request) => match plan {
                Ok(plan) => respond(request, coordinator.reload(plan)),
                Err(error) => respond(request, Err(error)),
            },
        };
        if outcome == Outcome::TakenUp {
            self.taken_up = number;
        }
        Ok(outcome)
    }
}

fn respond(request: Request, result: Result<String>) -> Outcome {
    let (success, message) = reply(result);
    // A caller that has gone away needs no answer.
    request.respond(Trigger::Response { success, message }).ok();
    if success { Outcome::TakenUp } else { Outcome::Dropped }
}
