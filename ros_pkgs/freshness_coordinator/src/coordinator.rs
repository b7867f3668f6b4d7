//! What the coordinator publishes, and when.

use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow};
use freshness_gate::Schedule;
use freshness_ros::topics::{self, Level};
use freshness_ros::{Node, Publisher, RosClock, convert};
use freshness_schedule_builder::sealed;
use freshness_time::Time;
use r2r::diagnostic_msgs::msg::DiagnosticArray;
use r2r::freshness_msgs::msg;
use tracing::{error, info, warn};

use crate::launch::Launch;
use crate::plan::Plan;
use crate::presence;
use crate::rivalry::Rivalry;
use crate::settings::Settings;

/// Until then, a node that is not in the graph may just be starting.
const DISCOVERY_TIME: Duration = Duration::from_secs(4);

pub struct Coordinator {
    node: Node,
    clock: RosClock,
    schedules: Publisher<msg::Schedule>,
    diagnostics: Publisher<DiagnosticArray>,
    /// Absent until the system file has been read.
    plan: Option<Plan>,
    pub launch: Launch,
    /// What is in force. The `gating` parameter is kept the same.
    gating: bool,
    /// All that is in force is an order to stop gating, given while there was no schedule.
    has_only_switch: bool,
    rivalry: Rivalry,
    started: Instant,
    logged: Vec<String>,
}

impl Coordinator {
    pub fn new(node: Node) -> Result<Self> {
        Ok(Self {
            rivalry: Rivalry::new(freshness_os::system_time()),
            started: Instant::now(),
            clock: RosClock::of(&node, None)?,
            schedules: Publisher::new(&node, topics::SCHEDULE, topics::latched())?,
            diagnostics: Publisher::new(&node, topics::DIAGNOSTICS, topics::queued(10))?,
            gating: Settings::read(node.parameters())?.gating,
            has_only_switch: false,
            plan: None,
            launch: Launch::default(),
            logged: Vec::new(),
            node,
        })
    }

    pub fn settings(&self) -> Result<Settings> {
        Ok(Settings::read(self.node.parameters())?)
    }

    /// The first plan leaves a robot alone that another coordinator is running.
    pub fn start(&mut self, plan: Plan) -> Result<()> {
        match (plan.schedule.clone(), self.rivalry.in_force()) {
            (Err(why), _) => error!("nothing is published, and the nodes run ungated. {why}"),
            (Ok(_), Some(others)) if !self.has_only_switch => self.schedules.publish(others),
            (Ok(schedule), _) => drop(self.announce(schedule)?),
        }
        self.plan = Some(plan);
        // The monitor needs the tasks, which were not known when the switch was thrown. And a start
        // with gating off frees the nodes even if there is no schedule.
        if self.has_only_switch || (!self.gating && self.rivalry.in_force().is_none()) {
            self.set_gating(self.gating)?;
        }
        Ok(())
    }

    pub fn reload(&mut self, plan: Plan) -> Result<String> {
        let reply = self.announce(plan.schedule.clone().map_err(|why| anyhow!(why))?)?;
        self.plan = Some(plan);
        Ok(reply)
    }

    /// Switches the schedule that is in force, even if it is another coordinator's.
    pub fn set_gating(&mut self, gating: bool) -> Result<String> {
        self.take_up_gating(gating);
        let in_force = self.rivalry.in_force().filter(|_| !self.has_only_switch);
        match in_force.cloned().map(convert::schedule).transpose()? {
            Some(schedule) => self.announce(schedule),
            None => {
                // The nodes may still be following a coordinator that has died.
                self.has_only_switch = true;
                let tasks =
                    self.plan.as_ref().map(|it| freshness_schedule_builder::ungated(&it.system));
                let tasks = tasks.filter(|it| sealed(it.clone(), Time::ZERO).validate().is_ok());
                self.publish(tasks.unwrap_or_default(), None)?;
                Ok(format!("gating is {}, and there is no schedule", on_or_off(gating)))
            }
        }
    }

    fn take_up_gating(&mut self, gating: bool) {
        self.gating = gating;
        self.node.set_flag("gating", gating);
    }

    /// `ros2 param set` does what the service does.
    pub fn follow_gating_parameter(&mut self) {
        let Ok(Settings { gating, .. }) = self.settings() else { return };
        if gating != self.gating
            && let Err(error) = self.set_gating(gating)
        {
            error!("gating was not changed: {error:#}");
        }
    }

    /// Publishes a schedule ahead of its instant, so that all nodes switch together. With gating
    /// off it has none, as it may replace an order to stop that a node has yet to follow.
    fn announce(&mut self, schedule: Schedule) -> Result<String> {
        self.clock.update(|_, _| {});
        let instant = self.clock.now() + self.settings()?.switch_delay;
        let reply = self.publish(schedule, self.gating.then_some(instant))?;
        self.has_only_switch = false;
        Ok(reply)
    }

    /// With no instant, it takes effect at once, whatever a node's clock says.
    fn publish(&mut self, schedule: Schedule, effective: Option<Time>) -> Result<String> {
        let schedule =
            sealed(Schedule { gating: self.gating, ..schedule }, effective.unwrap_or_default());
        schedule.validate().context("the nodes would refuse this schedule")?;
        let stamp = effective.map(convert::stamp);
        let when = stamp.map_or("once".into(), |it| format!("{}.{:09}", it.sec, it.nanosec));
        let (id, gating) = (schedule.id, on_or_off(self.gating));
        let reply = format!("schedule {id:016x}, with gating {gating}, takes effect at {when}");
        self.schedules.publish(self.rivalry.claim(schedule));
        info!("{reply}");
        Ok(reply)
    }

    pub fn hear(&mut self, message: msg::Schedule) {
        if let Err(cause) = convert::schedule(message.clone()) {
            return warn!("a schedule was ignored: {cause}");
        }
        // A change that has just been made must not be overwritten.
        self.follow_gating_parameter();
        let before = self.rivalry.in_force().map(|in_force| in_force.id);
        if let Some(answer) = self.rivalry.hear(message) {
            self.schedules.publish(answer);
        }
        let adopted = self.rivalry.in_force().filter(|in_force| Some(in_force.id) != before);
        if let Some(gating) = adopted.map(|in_force| in_force.gating) {
            self.has_only_switch = false;
            self.take_up_gating(gating);
        }
    }

    fn rival_warning(&self, plan: &Plan) -> Option<String> {
        let is_own = |in_force: &msg::Schedule| {
            let own = plan.schedule.clone().map(|it| Schedule { gating: in_force.gating, ..it });
            self.has_only_switch || own.is_ok_and(|own| sealed(own, Time::ZERO).id == in_force.id)
        };
        match self.node.publishers(topics::SCHEDULE).len() {
            _ if !is_own(self.rivalry.in_force()?) => Some(
                "another coordinator's schedule is in force, and differs from this one's; \
                 stop that one and call /freshness/reload to take over"
                    .to_owned(),
            ),
            0 | 1 => None,
            count => {
                Some(format!("{count} coordinators are running; this one's schedule is in force"))
            }
        }
    }

    /// Logs each finding once, and keeps it on `/diagnostics` while it holds.
    pub fn report(&mut self) {
        let Some(plan) = &self.plan else { return };
        let has_discovered = self.started.elapsed() > DISCOVERY_TIME;
        let mut findings =
            presence::missing(&plan.system, &self.launch, &self.node, has_discovered);
        findings.extend(self.rival_warning(plan));
        findings.extend(self.launch.warnings.iter().chain(&plan.warnings).cloned());
        findings.iter().filter(|it| !self.logged.contains(it)).for_each(|it| warn!("{it}"));
        let mended = self.logged.iter().filter(|it| !findings.contains(it));
        mended.for_each(|it| info!("no longer so: {it}"));

        let (level, message) = match (&plan.schedule, findings.is_empty()) {
            (Err(why), _) => (Level::Error, why.clone()),
            (Ok(_), false) => (Level::Warn, findings[..findings.len().min(20)].join("; ")),
            (Ok(_), true) if self.gating => (Level::Ok, "the schedule is published".to_owned()),
            (Ok(_), true) => (Level::Ok, "gating is off".to_owned()),
        };
        let values = self.rivalry.in_force().into_iter().flat_map(|it| {
            [
                ("schedule", format!("{:016x}", it.id)),
                ("gating", it.gating.to_string()),
                ("needs preemption", it.needs_preemption.to_string()),
            ]
        });
        let status = topics::diagnostic("coordinator", level, &message, values.collect());
        self.clock.update(|_, _| {});
        self.diagnostics
            .publish(&topics::diagnostics(convert::stamp(self.clock.now()), vec![status]));
        self.logged = findings;
    }
}

fn on_or_off(gating: bool) -> &'static str {
    if gating { "on" } else { "off" }
}
