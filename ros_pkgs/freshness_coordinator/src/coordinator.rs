//! What the coordinator publishes, and when.

use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow};
use freshness_gate::Schedule;
use freshness_ros::topics::{self, Level};
use freshness_ros::{Node, Publisher, RosClock, convert};
use freshness_time::Time;
use r2r::diagnostic_msgs::msg::DiagnosticArray;
use r2r::freshness_msgs::msg;
use tracing::{error, info, warn};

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
    plan: Plan,
    gating: bool,
    /// As it was last read. The service changes `gating` alone.
    gating_parameter: bool,
    rivalry: Rivalry,
    started: Instant,
    logged: Vec<String>,
}

async fn read_plan(node: &Node) -> Result<Plan> {
    let settings = Settings::read(node.parameters())?;
    tokio::task::spawn_blocking(move || Plan::read(&settings)).await?
}

impl Coordinator {
    pub async fn start(node: Node) -> Result<Self> {
        let gating = Settings::read(node.parameters())?.gating;
        let mut coordinator = Self {
            rivalry: Rivalry::new(freshness_os::system_time()),
            started: Instant::now(),
            clock: RosClock::of(&node, None)?,
            schedules: Publisher::new(&node, topics::SCHEDULE, topics::latched())?,
            diagnostics: Publisher::new(&node, topics::DIAGNOSTICS, topics::queued(10))?,
            gating,
            gating_parameter: gating,
            plan: read_plan(&node).await?,
            logged: Vec::new(),
            node,
        };
        match coordinator.plan.schedule.clone() {
            Ok(schedule) => drop(coordinator.publish(schedule)?),
            Err(why) => error!("nothing is published, and the nodes run ungated. {why}"),
        }
        Ok(coordinator)
    }

    pub async fn reload(&mut self) -> Result<String> {
        let plan = read_plan(&self.node).await?;
        let reply = self.publish(plan.schedule.clone().map_err(|why| anyhow!(why))?)?;
        self.plan = plan;
        Ok(reply)
    }

    /// Switches the schedule that is in force, even if it is another coordinator's.
    pub fn set_gating(&mut self, gating: bool) -> Result<String> {
        let in_force = self.rivalry.in_force().context("there is no schedule")?;
        let schedule = convert::schedule(in_force.clone())?;
        self.gating = gating;
        self.publish(schedule)
    }

    /// `ros2 param set` does what the service does.
    pub fn follow_gating_parameter(&mut self) -> Result<()> {
        let wanted = Settings::read(self.node.parameters())?.gating;
        if std::mem::replace(&mut self.gating_parameter, wanted) != wanted {
            self.set_gating(wanted)?;
        }
        Ok(())
    }

    fn publish(&mut self, schedule: Schedule) -> Result<String> {
        self.clock.update(|_, _| {});
        let effective = self.clock.now() + Settings::read(self.node.parameters())?.switch_delay;
        let schedule =
            freshness_coordinator::sealed(Schedule { gating: self.gating, ..schedule }, effective);
        schedule.validate().context("the nodes would refuse this schedule")?;
        let (stamp, gating) = (convert::stamp(effective), if self.gating { "on" } else { "off" });
        let reply = format!(
            "schedule {:016x}, with gating {gating}, takes effect at {}.{:09}",
            schedule.id, stamp.sec, stamp.nanosec
        );
        self.schedules.publish(self.rivalry.claim(schedule));
        info!("{reply}");
        Ok(reply)
    }

    pub fn hear(&mut self, message: msg::Schedule) {
        if let Err(cause) = convert::schedule(message.clone()) {
            return warn!("a schedule was ignored: {cause}");
        }
        if let Some(answer) = self.rivalry.hear(message) {
            self.gating = answer.gating;
            self.schedules.publish(answer);
        }
    }

    fn rival_warning(&self) -> Option<String> {
        let is_own = |in_force: &msg::Schedule| {
            let own =
                self.plan.schedule.clone().map(|it| Schedule { gating: in_force.gating, ..it });
            own.is_ok_and(|own| freshness_coordinator::sealed(own, Time::ZERO).id == in_force.id)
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
        let mut findings =
            presence::missing(&self.plan, &self.node, self.started.elapsed() > DISCOVERY_TIME);
        findings.extend(self.rival_warning().into_iter().chain(self.plan.warnings.iter().cloned()));
        findings.iter().filter(|it| !self.logged.contains(it)).for_each(|it| warn!("{it}"));
        let mended = self.logged.iter().filter(|it| !findings.contains(it));
        mended.for_each(|it| info!("no longer so: {it}"));

        let (level, message) = match (&self.plan.schedule, findings.is_empty()) {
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
