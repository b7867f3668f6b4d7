//! What the coordinator publishes, and when.

mod comparison;
mod switch;
mod tuning;

use std::collections::HashSet;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, ensure};
use freshness_ros::topics::{self, Level};
use freshness_ros::{Node, Publisher, RosClock, convert};
use freshness_schedule_builder::plan::{BEST_EFFORT, Fallback, GUARANTEE_IS_KEPT, Plan};
use freshness_schedule_builder::{releases, ungated, with_id};
use freshness_synth::{Release, System};
use freshness_time::Time;
use freshness_wire::Schedule;
use r2r::diagnostic_msgs::msg::DiagnosticArray;
use r2r::freshness_msgs::msg;
use switch::Switch;
use tracing::{error, info, warn};

use crate::arbitration::Arbitration;
use crate::launch::Launch;
use crate::presence;
use crate::settings::Settings;

/// Until nothing that was missing has appeared for this long, the robot may just be starting.
const DISCOVERY_TIME: Duration = Duration::from_secs(4);
const HOW_TO_PART: &str = "If they are for different robots, give each robot its own \
    freshness_namespace:=NAME, or its own ROS_DOMAIN_ID";
/// The `origin` of a schedule that comes from no file.
const AUTOMATIC: u64 = 1;
const WATCHING: &str = "watching the robot for chains to gate";
const COMPARING: &str = "`freshness compare` is turning gating off and on";

/// What the message that is in force holds, if there is one.
///
/// | From | When | To |
/// |---|---|---|
/// | Either | Gating is switched while there is no schedule | `OnlySwitch` |
/// | Either | A schedule is published, or another coordinator's is adopted | `Schedule` |
#[derive(Clone, Copy, PartialEq, Eq)]
enum Published {
    Schedule,
    /// It gates no task, and so frees nodes that still follow a coordinator that has died.
    OnlySwitch,
}

pub struct Coordinator {
    node: Node,
    clock: RosClock,
    schedules: Publisher<msg::Schedule>,
    diagnostics: Publisher<DiagnosticArray>,
    /// Absent until the system file has been read, or the robot has been learnt.
    plan: Option<Arc<Plan>>,
    /// That plan is the tuner's, so no other coordinator has it too.
    has_tuned: bool,
    tuners_findings: Vec<String>,
    pub launch: Launch,
    /// What is in force, and the `gating` parameter is kept the same. But while the switch is lent, the
    /// parameter is true, so that setting it to false is always a change.
    gating: bool,
    switch: Switch,
    published: Published,
    arbitration: Arbitration,
    /// While the robot is starting: how much is missing, and when that last changed.
    starting: Option<(usize, Instant)>,
    /// At the last report.
    missing: Vec<String>,
    logged: Vec<String>,
}

impl Coordinator {
    pub fn new(node: Node) -> Result<Self> {
        Ok(Self {
            arbitration: Arbitration::new(freshness_os::system_time()),
            starting: Some((usize::MAX, Instant::now())),
            missing: Vec::new(),
            clock: RosClock::of(&node, None)?,
            schedules: Publisher::new(&node, &topics::own(topics::SCHEDULE), topics::latched())?,
            diagnostics: Publisher::new(&node, topics::DIAGNOSTICS, topics::queued(10))?,
            gating: Settings::read(node.parameters())?.gating,
            switch: Switch::Free,
            published: Published::Schedule,
            plan: None,
            has_tuned: false,
            tuners_findings: Vec::new(),
            launch: Launch::default(),
            logged: Vec::new(),
            node,
        })
    }

    pub fn settings(&self) -> Result<Settings> {
        Ok(Settings::read(self.node.parameters())?)
    }

    pub fn system(&self) -> Option<&System> {
        self.plan.as_ref().map(|plan| &plan.system)
    }

    /// Whether the schedule in force is this coordinator's plan, with gating on.
    pub fn is_own_in_force(&self) -> bool {
        let both = self.plan.as_ref().zip(self.arbitration.in_force());
        self.gating && both.is_some_and(|(plan, in_force)| is_source_of(plan, in_force))
    }

    /// What a new plan starts from: the releases in force, or none if nothing is gated.
    pub fn releases_in_force(&self) -> Vec<Release> {
        match (self.foreign_schedule(), &self.plan) {
            (Some(message), _) => {
                convert::schedule(message.clone()).as_ref().map(releases).unwrap_or_default()
            }
            (None, Some(plan)) => plan.releases.clone(),
            (None, None) => Vec::new(),
        }
    }

    /// The schedule in force, if it is not this coordinator's plan.
    pub fn foreign_schedule(&self) -> Option<&msg::Schedule> {
        let (plan, in_force) = self.plan.as_ref().zip(self.arbitration.in_force())?;
        let is_own = is_source_of(plan, in_force) || self.switch.is_lent();
        (self.published == Published::Schedule && !is_own).then_some(in_force)
    }

    /// Whether no other coordinator runs.
    pub fn is_alone(&self) -> bool {
        self.node.publishers(&topics::own(topics::SCHEDULE)).len() <= 1
    }

    /// What all schedules from this coordinator's system file have in common.
    fn origin(&self) -> u64 {
        match self.system() {
            Some(system) if !self.is_automatic() => {
                BuildHasherDefault::<DefaultHasher>::default().hash_one(format!("{system:?}"))
            }
            _ if self.is_automatic() => AUTOMATIC,
            _ => 0,
        }
    }

    /// Whether the schedule in force is from the same system file, whoever has planned it since.
    fn has_same_origin(&self) -> bool {
        self.arbitration.in_force().is_some_and(|in_force| in_force.origin == self.origin())
    }

    /// Takes a plan for its own if that gives the very schedule which is in force. It also takes over
    /// from a coordinator with the same file that has ended.
    pub fn adopt(&mut self, plan: Plan) -> Result<()> {
        match self.foreign_schedule() {
            Some(in_force) if is_source_of(&plan, in_force) => self.plan = Some(plan.into()),
            Some(_) if self.has_same_origin() && self.is_alone() => {
                let may_publish = plan.is_acceptable || self.settings()?.best_effort;
                may_publish.then(|| self.put_in_force(plan.into())).transpose()?;
            }
            _ => {}
        }
        Ok(())
    }

    /// The first plan leaves a robot alone that another coordinator is running.
    pub fn start(&mut self, plan: Plan) -> Result<()> {
        let schedule = plan.schedule.clone();
        self.plan = Some(plan.into());
        match (schedule, self.arbitration.in_force()) {
            (Err(why), _) => error!("nothing is published, and the nodes run ungated. {why}"),
            (Ok(_), Some(others)) if self.published == Published::Schedule => {
                self.schedules.publish(others)
            }
            (Ok(schedule), _) => {
                self.announce(schedule, self.origin())?;
            }
        }
        // The monitor needs the tasks, which were not known when the switch was thrown. And a start
        // with gating off frees the nodes even if there is no schedule.
        let starts_switched_off = !self.gating && self.arbitration.in_force().is_none();
        if self.published == Published::OnlySwitch || starts_switched_off {
            self.set_gating(self.gating)?;
        }
        Ok(())
    }

    /// What a reload may publish if no schedule meets every bound.
    pub fn fallback_for_reload(&self, settings: &Settings) -> Fallback {
        let in_force =
            self.arbitration.in_force().filter(|_| self.published == Published::Schedule);
        // A coordinator that has only thrown the switch publishes tasks with nothing gated.
        let is_guaranteed = |message: &msg::Schedule| match self
            .plan
            .as_ref()
            .filter(|plan| is_source_of(plan, message))
        {
            Some(own) if own.system.is_learnt() => {
                own.is_acceptable
                    && own.system.bounds().any(|bound| !own.system.is_suggested(bound))
            }
            Some(own) => own.is_acceptable,
            None => {
                !message.best_effort
                    && (message.gating || message.tasks.iter().any(|task| task.gated))
            }
        };
        match settings.fallback() {
            Fallback::BestEffort
                if in_force.is_some_and(is_guaranteed) && !settings.reload_may_lose_guarantee =>
            {
                Fallback::KeepGuarantee
            }
            fallback => fallback,
        }
    }

    pub fn reload(&mut self, plan: Plan) -> Result<String> {
        self.end_comparison("the schedule was replaced");
        plan.schedule.as_ref().map_err(|why| anyhow!(why.clone()))?;
        // Another schedule may have come into force while this one was being found.
        let must_keep_guarantee =
            self.fallback_for_reload(&self.settings()?) == Fallback::KeepGuarantee;
        ensure!(
            plan.is_acceptable || !must_keep_guarantee,
            "no schedule meets every bound. {GUARANTEE_IS_KEPT}"
        );
        let reply = self.put_in_force(plan.into())?;
        (self.has_tuned, self.tuners_findings) = Default::default();
        Ok(reply)
    }

    /// Keeps the plan that it has if the nodes would refuse this one.
    fn put_in_force(&mut self, plan: Arc<Plan>) -> Result<String> {
        let schedule = plan.schedule.clone().map_err(|why| anyhow!(why))?;
        let before = self.plan.replace(plan);
        self.announce(schedule, self.origin()).inspect_err(|_| self.plan = before)
    }

    /// Switches the schedule that is in force, even if it is another coordinator's.
    pub fn set_gating(&mut self, gating: bool) -> Result<String> {
        self.take_up_gating(gating);
        if let Some(reply) = self.give_switch_back("someone else has switched gating") {
            return reply;
        }
        if let Some(in_force) = self.arbitration.in_force()
            && self.published == Published::Schedule
        {
            return self.announce(convert::schedule(in_force.clone())?, in_force.origin);
        }
        self.published = Published::OnlySwitch;
        self.publish(
            Schedule { gating, ..self.ungated_tasks().unwrap_or_default() },
            self.origin(),
            None,
        )?;
        Ok(format!("gating is {}, and there is no schedule", on_or_off(gating)))
    }

    /// The system's tasks, for the monitor to watch, unless they would have the message refused.
    fn ungated_tasks(&self) -> Option<Schedule> {
        let tasks = ungated(&self.plan.as_ref()?.system);
        let is_valid = with_id(tasks.clone(), Time::ZERO).validate().is_ok();
        is_valid.then_some(tasks)
    }

    fn take_up_gating(&mut self, gating: bool) {
        self.gating = gating;
        self.node.set_flag("gating", gating);
    }

    /// `ros2 param set` does what the service does.
    pub fn follow_gating_parameter(&mut self) {
        let Ok(Settings { gating, .. }) = self.settings() else { return };
        if gating == (self.gating || self.switch.is_lent()) {
            return;
        }
        if let Err(error) = self.set_gating(gating) {
            error!("gating was not changed: {error:#}");
        }
    }

    /// Publishes a schedule ahead of its instant, so that all nodes switch together. With gating
    /// off it has none, as it may replace an order to stop that a node has yet to follow.
    fn announce(&mut self, schedule: Schedule, origin: u64) -> Result<String> {
        self.clock.update(|_, _| {});
        let instant = self.clock.now() + self.settings()?.switch_delay;
        let gating = self.gating;
        let reply =
            self.publish(Schedule { gating, ..schedule }, origin, gating.then_some(instant))?;
        self.published = Published::Schedule;
        Ok(reply)
    }

    /// With no instant, it takes effect at once, whatever a node's clock says.
    fn publish(
        &mut self,
        schedule: Schedule,
        origin: u64,
        effective: Option<Time>,
    ) -> Result<String> {
        let schedule = with_id(schedule, effective.unwrap_or_default());
        schedule.validate().context("the nodes would refuse this schedule")?;
        let when = match effective.map(convert::stamp) {
            Some(stamp) => format!("{}.{:09}", stamp.sec, stamp.nanosec),
            None => "once".to_owned(),
        };
        let (id, gating) = (schedule.id, on_or_off(schedule.gating));
        let kind = if schedule.best_effort { "best-effort " } else { "" };
        let reply =
            format!("{kind}schedule {id:016x}, with gating {gating}, takes effect at {when}");
        self.schedules.publish(self.arbitration.claim(schedule, origin));
        info!("{reply}");
        Ok(reply)
    }

    /// A schedule has been published, by this coordinator or another.
    pub fn on_schedule(&mut self, message: msg::Schedule) {
        if let Err(cause) = convert::schedule(message.clone()) {
            return warn!("a schedule was ignored: {cause}");
        }
        // A change that has just been made must not be overwritten.
        self.follow_gating_parameter();
        let before = self.arbitration.in_force().map(|in_force| in_force.id);
        if let Some(answer) = self.arbitration.on_schedule(message) {
            self.schedules.publish(answer);
        }
        let adopted = self.arbitration.in_force().filter(|in_force| Some(in_force.id) != before);
        if let Some(gating) = adopted.map(|in_force| in_force.gating) {
            self.switch.take_back("another coordinator has taken over");
            self.published = Published::Schedule;
            self.take_up_gating(gating);
            // With no file, it would learn the robot anew if it ever had to take over.
            if self.is_automatic() && self.foreign_schedule().is_some() {
                (self.plan, self.tuners_findings) = Default::default();
            }
        }
    }

    fn other_coordinator_warning(&self) -> Option<String> {
        self.arbitration.in_force()?;
        if (self.plan.is_none() || self.foreign_schedule().is_some()) && !self.has_same_origin() {
            return Some(another_is_in_force());
        }
        let count = self.node.publishers(&topics::own(topics::SCHEDULE)).len();
        (count > 1).then(|| {
            format!(
                "{count} coordinators are running; this one's schedule is in force. {HOW_TO_PART}"
            )
        })
    }

    /// Logs each finding once, and keeps it on `/diagnostics` while it holds.
    pub fn report(&mut self) {
        if self.plan.is_none() && !self.is_automatic() {
            return;
        }
        // A second coordinator explains much else, so it comes early.
        let mut findings = Vec::from_iter(self.other_coordinator_warning());
        let missing = |system| presence::missing(system, &self.launch, &self.node);
        let missing = self.system().map(missing).unwrap_or_default();
        self.starting = match self.starting {
            Some((count, _)) if count != missing.len() => Some((missing.len(), Instant::now())),
            unchanged => unchanged.filter(|(_, since)| since.elapsed() <= DISCOVERY_TIME),
        };
        // A robot that shuts down loses its nodes a moment before it loses this one.
        let lasts = |finding: &&String| self.starting.is_none() && self.missing.contains(finding);
        findings.extend(missing.iter().filter(lasts).cloned());
        self.missing = missing;
        let of_plan = self.plan.iter().flat_map(|plan| &plan.warnings).chain(&self.tuners_findings);
        findings.extend(self.launch.warnings.iter().chain(of_plan).cloned());
        // Only so many fit into a diagnostic, and this one matters most.
        findings.sort_by_key(|finding| !finding.starts_with(BEST_EFFORT));
        for new in lacking_in(&self.logged, &findings) {
            warn!("{new}");
        }
        for mended in lacking_in(&findings, &self.logged) {
            info!("no longer so: {mended}");
        }
        self.publish_diagnostics(&findings);
        self.logged = findings;
    }

    fn publish_diagnostics(&self, findings: &[String]) {
        let (level, message) = match self.plan.as_ref().map(|plan| &plan.schedule) {
            Some(Err(why)) => (Level::Error, why.clone()),
            _ if !findings.is_empty() => {
                (Level::Warn, findings[..findings.len().min(20)].join("; "))
            }
            None => (Level::Ok, WATCHING.to_owned()),
            _ if self.switch.is_lent() => (Level::Warn, COMPARING.to_owned()),
            _ if self.gating => (Level::Ok, "the schedule is published".to_owned()),
            _ => (Level::Ok, "gating is off".to_owned()),
        };
        let values = self.arbitration.in_force().into_iter().flat_map(|in_force| {
            [
                ("schedule", format!("{:016x}", in_force.id)),
                ("gating", in_force.gating.to_string()),
                ("needs preemption", in_force.needs_preemption.to_string()),
                ("best effort", in_force.best_effort.to_string()),
            ]
        });
        let status = topics::diagnostic("coordinator", level, &message, values.collect());
        self.clock.update(|_, _| {});
        self.diagnostics
            .publish(&topics::diagnostics(convert::stamp(self.clock.now()), vec![status]));
    }
}

/// Whether a message holds a plan's schedule, with gating on or off.
fn is_source_of(plan: &Plan, message: &msg::Schedule) -> bool {
    plan.id(message.gating) == Some(message.id)
}

/// Those of `findings` that `others` does not have.
fn lacking_in<'a>(others: &[String], findings: &'a [String]) -> Vec<&'a String> {
    let others: HashSet<&String> = others.iter().collect();
    findings.iter().filter(|finding| !others.contains(finding)).collect()
}

fn another_is_in_force() -> String {
    format!(
        "another coordinator's schedule is in force, and differs from this one's; \
         stop that one and call {} to take over. {HOW_TO_PART}",
        topics::own("/freshness/reload")
    )
}

/// The `success` and the `message` of a service's response. A failure is logged too.
pub fn reply(result: Result<String>) -> (bool, String) {
    match result {
        Ok(message) => (true, message),
        Err(error) => {
            error!("nothing was changed: {error:#}");
            (false, format!("nothing was changed: {error:#}"))
        }
    }
}

fn on_or_off(gating: bool) -> &'static str {
    if gating { "on" } else { "off" }
}
