//! The monitor's node: it feeds a [`Monitor`] from ROS in short rounds, and publishes what that says.

mod outputs;
mod user_topics;

use std::path::Path;
use std::process::ExitCode;
use std::sync::Arc;
use std::time::Instant;

use anyhow::Result;
use freshness_document::Document;
use freshness_monitor::{Moment, Monitor, Settings};
use freshness_os::{Namespace, package};
use freshness_ros::{
    GuardCondition, Node, Parameters, RosClock, Subscription, convert, process, topics,
};
use freshness_synth::System;
use freshness_time::{Span, Time};
use freshness_wire::ScheduleSwitch;
use futures::{FutureExt, StreamExt};
use outputs::Outputs;
use r2r::QosProfile;
use r2r::freshness_msgs::msg;
use r2r::std_srvs::srv::Trigger;
use user_topics::UserTopics;

/// Messages wait in their queues between rounds. Their timestamps are the middleware's.
const ROUND: Span = Span::millis(25);
/// The system clock has stepped if it moves this far against the steady clock in one round.
const CLOCK_STEP: Span = Span::millis(100);

fn main() -> ExitCode {
    process::exit_code(run())
}

fn run() -> Result<()> {
    let guard = GuardCondition::default();
    guard.close_on_signals()?;
    let mut node = process::own_node("freshness_monitor")?;
    let mut resets = node.create_service::<Trigger::Service>(
        &topics::own("/freshness/reset_statistics"),
        QosProfile::services_default(),
    )?;
    freshness_ros::serve_parameters(&mut node, |parameters| settings(parameters).map(drop))?;
    let mut monitor_node = MonitorNode::new(Node::spin(node)?)?;
    freshness_os::run_in_background();
    while guard.wait(Some(ROUND)) {
        monitor_node.round()?;
        while let Some(Some(request)) = resets.next().now_or_never() {
            monitor_node.monitor.reset_statistics(freshness_os::system_time());
            request.respond(Trigger::Response { success: true, message: String::new() }).ok();
        }
    }
    Ok(())
}

struct MonitorNode {
    node: Node,
    monitor: Monitor,
    clock: RosClock,
    is_told_to_simulate: bool,
    started: Instant,
    /// The system time at which the steady clock read zero, as of the last round.
    epoch: Time,
    schedules: Subscription<msg::Schedule>,
    switch: ScheduleSwitch,
    jobs: Subscription<msg::JobRecords>,
    phases: Subscription<msg::DevicePhase>,
    user_topics: UserTopics,
    outputs: Outputs,
}

fn settings(parameters: &Parameters) -> Result<Settings, freshness_ros::Error> {
    let usual = Settings::default();
    Ok(Settings {
        near_bound: parameters.number("near_bound", usual.near_bound)?,
        hold: parameters.span("hold", usual.hold)?,
        silence: parameters.span("silence", usual.silence)?,
        skew_tolerance: parameters.span("skew_tolerance", usual.skew_tolerance)?,
    })
}

impl MonitorNode {
    fn new(node: Node) -> Result<Self> {
        let mut monitor_node = Self {
            monitor: Monitor::default(),
            clock: RosClock::default(),
            is_told_to_simulate: node.parameters().flag("use_sim_time", false)?,
            started: Instant::now(),
            epoch: freshness_os::system_time(),
            schedules: Subscription::new(
                &node,
                &topics::own(topics::SCHEDULE),
                topics::latched_from_all(),
                None,
            )?,
            switch: ScheduleSwitch::default(),
            jobs: Subscription::new(
                &node,
                &topics::own(topics::JOBS),
                topics::queued(2_000),
                None,
            )?,
            phases: Subscription::new(
                &node,
                &topics::own(topics::PHASES),
                topics::queued(100),
                None,
            )?,
            user_topics: UserTopics::default(),
            outputs: Outputs::new(&node)?,
            node,
        };
        let parameters = monitor_node.node.parameters().clone();
        monitor_node.monitor.settings = settings(&parameters)?;
        if monitor_node.is_told_to_simulate {
            monitor_node.follow_simulated_time()?;
        }
        let path = parameters.text("system", "")?;
        if !path.is_empty() {
            let document = Document::read(&package::resolve(Path::new(&path))?)?;
            let system = System::parse(&document)?.in_namespace(Namespace::of_process().as_str());
            monitor_node.monitor.watch(
                freshness_schedule_builder::ungated(&system),
                monitor_node.epoch,
                monitor_node.now(),
            );
        }
        Ok(monitor_node)
    }

    /// Every tick is kept, to tell the simulated time at which any message was sent.
    fn follow_simulated_time(&mut self) -> Result<()> {
        self.clock = RosClock::simulated(
            &self.node,
            QosProfile::default().best_effort().keep_last(2_000),
            None,
        )?;
        Ok(())
    }

    fn now(&self) -> Moment {
        // One node's stray use_sim_time, on a robot with no /clock, must not stop the monitor's time.
        let is_simulated = self.clock.is_simulated()
            && (self.is_told_to_simulate || self.clock.now() > Time::ZERO);
        Moment {
            steady: self.started.elapsed().into(),
            simulated: is_simulated.then(|| self.clock.now()),
        }
    }

    fn round(&mut self) -> Result<()> {
        let has_jumped = self.follow_clocks();
        let now = self.now();
        let ros_now = now.simulated.unwrap_or_else(freshness_os::system_time);
        self.follow_schedule(has_jumped, ros_now, now);
        self.take_job_records(now)?;
        for (message, _) in self.phases.drain() {
            self.monitor.on_phase(convert::phase(message), now);
        }
        self.user_topics.poll(&self.node, &mut self.monitor, now);
        self.monitor.judge(now);
        self.outputs.publish(&mut self.monitor, ros_now, now);
        self.monitor.settings = settings(self.node.parameters())?;
        Ok(())
    }

    /// True if the system clock has stepped, or ROS time has gone back.
    fn follow_clocks(&mut self) -> bool {
        let (steady, before) = (self.now().steady, self.clock.now());
        self.clock.update(|time, sent| self.monitor.on_tick(time, sent, steady));
        let (now, system_now) = (self.now(), freshness_os::system_time());
        let epoch = system_now - now.steady;
        let has_stepped = (epoch - self.epoch).abs() > CLOCK_STEP;
        self.epoch = epoch;
        if has_stepped {
            self.monitor.clock_jumped(system_now, now);
        }
        has_stepped || self.clock.now() < before
    }

    fn take_job_records(&mut self, now: Moment) -> Result<()> {
        let mut meets_simulation = false;
        for (message, receipt) in self.jobs.drain() {
            meets_simulation |= message.use_sim_time
                && self.monitor.schedule().tasks.iter().any(|task| task.node == message.node);
            self.monitor.on_jobs(convert::batch(message), receipt, now);
        }
        // Otherwise a paused simulation would look like dead nodes.
        if meets_simulation && !self.clock.is_simulated() {
            self.follow_simulated_time()?;
        }
        Ok(())
    }

    fn follow_schedule(&mut self, has_jumped: bool, ros_now: Time, now: Moment) {
        for (message, _) in self.schedules.drain() {
            match convert::schedule(message) {
                Ok(schedule) => self.switch.announce(Arc::new(schedule)),
                Err(cause) => tracing::warn!("a schedule was ignored: {cause}"),
            }
        }
        if let Some(schedule) = self.switch.take_due(ros_now, has_jumped) {
            self.monitor.watch(Arc::unwrap_or_clone(schedule), freshness_os::system_time(), now);
            self.user_topics.read_graph_soon();
        }
    }
}
