//! Gives Gazebo's clock and sensors to ROS, takes the brake command back, and logs the drive.
//!
//! Until `~/start` is called the world stands still and time runs, so that the nodes can find
//! each other. Time is then set to zero, and the drive begins.

mod simulator;

use std::fmt::Write;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use anyhow::{Result, bail, ensure};
use freshness_aeb::header;
use freshness_executor::{Span, Time};
use freshness_ros::{GuardCondition, Node, Publisher, Subscription, convert, process, topics};
use futures::{FutureExt, StreamExt};
use r2r::freshness_msgs::msg::Idle;
use r2r::rosgraph_msgs::msg::Clock;
use r2r::sensor_msgs::msg::{Imu, LaserScan, Range};
use r2r::std_msgs::msg::Float64;
use r2r::std_srvs::srv::Trigger;
use simulator::{Simulator, State};

const STEP: Span = Span::millis(1);
const WARM_UP: Span = Span::secs(1000);
/// A tick that a node has not answered by then is sent again: it may not have been listening yet.
const RESEND: Span = Span::millis(200);
const FRAME: &str = "vehicle";
const SCANNER_REACH: f32 = 120.0;

fn main() -> ExitCode {
    process::exit_code(run())
}

/// The bridge's side of ROS.
struct Vehicle {
    guard: GuardCondition,
    clock: Publisher<Clock>,
    imu: Publisher<Imu>,
    scan: Publisher<LaserScan>,
    idle: Subscription<Idle>,
    /// Without any, time keeps pace with the wall clock.
    lock_step_with: Vec<String>,
    dropout: std::ops::Range<Time>,
    timeout: Duration,
    next_tick: Instant,
}

impl Vehicle {
    /// Publishes an instant, and waits until it is over.
    fn show(&mut self, now: Time, state: State) -> Result<()> {
        let mut imu = Imu { header: header(now, FRAME), ..Imu::default() };
        imu.linear_acceleration.x = state.acceleration;
        self.imu.publish(&imu);
        if !self.dropout.contains(&now) {
            let (header, ranges) = (header(now, FRAME), vec![state.range as f32]);
            self.scan.publish(&LaserScan {
                header,
                ranges,
                range_max: SCANNER_REACH,
                ..LaserScan::default()
            });
        }
        let tick = Clock { clock: convert::stamp(now) };
        self.clock.publish(&tick);
        let (sent, mut awaited) = (Instant::now(), self.lock_step_with.clone());
        let mut resend_after = RESEND;
        if awaited.is_empty() {
            self.next_tick = (self.next_tick + STEP.to_duration()).max(sent);
            std::thread::sleep(self.next_tick - sent);
        }
        while !awaited.is_empty() && self.guard.wait(Some(RESEND)) {
            for (idle, _) in self.idle.drain().filter(|(idle, _)| idle.now_ns == now.as_nanos()) {
                awaited.retain(|node| *node != idle.node);
            }
            if Span::from(sent.elapsed()) > resend_after && !awaited.is_empty() {
                ensure!(
                    sent.elapsed() < self.timeout,
                    "no answer in lock-step from {}",
                    awaited.join(", ")
                );
                resend_after += RESEND;
                self.clock.publish(&tick);
            }
        }
        if self.guard.is_closed() {
            bail!("the drive was interrupted");
        }
        Ok(())
    }
}

fn run() -> Result<()> {
    let guard = GuardCondition::default();
    guard.close_on_signals()?;
    let mut node = process::node("gazebo_bridge")?;
    freshness_ros::show_parameters(&mut node)?;
    let mut starts = node.create_service::<Trigger::Service>("~/start", topics::queued(1))?;
    let node = Node::spin(node)?;
    let parameters = node.parameters();
    let instant = |name| parameters.span(name, Span::ZERO).map(|span| Time::ZERO + span);
    let mut vehicle = Vehicle {
        clock: Publisher::new(&node, "/clock", topics::queued(10))?,
        imu: Publisher::new(&node, "vehicle/imu", topics::queued(10))?,
        scan: Publisher::new(&node, "vehicle/scan", topics::queued(10))?,
        idle: Subscription::new(
            &node,
            &topics::own("/freshness/idle"),
            topics::queued(100),
            Some(&guard),
        )?,
        lock_step_with: parameters
            .text("lock_step_with", "")?
            .split_whitespace()
            .map(String::from)
            .collect(),
        dropout: instant("dropout_from")?..instant("dropout_until")?,
        timeout: parameters.span("timeout", Span::secs(60))?.to_duration(),
        next_tick: Instant::now(),
        guard,
    };
    let commands = Subscription::<Float64>::new(&node, "brake/command", topics::queued(10), None)?;
    let filtered = Subscription::<Imu>::new(&node, "imu/data", topics::queued(10), None)?;
    let obstacles = Subscription::<Range>::new(&node, "obstacle", topics::queued(10), None)?;
    let mut simulator = Simulator::accept(&parameters.text("socket", "")?, vehicle.timeout)?;

    let (mut now, mut request, mut is_heard) = (Time::ZERO + WARM_UP, None, [false; 3]);
    let hear = || {
        let imu = filtered.drain().last().map(|(imu, _)| imu.header.frame_id);
        let obstacle = obstacles.drain().last().map(|(range, _)| range.header.frame_id);
        (commands.drain().last(), imu, obstacle)
    };
    while request.is_none() || is_heard.contains(&false) {
        vehicle.show(now, simulator.state)?;
        now = now + STEP;
        std::thread::sleep(STEP.to_duration());
        let (command, imu, obstacle) = hear();
        // A node that has not found the vehicle yet makes up samples in a frame of its own.
        let [imu, obstacle] = [imu, obstacle].map(|frame| frame.as_deref() == Some(FRAME));
        for (ever, just_now) in is_heard.iter_mut().zip([command.is_some(), imu, obstacle]) {
            *ever |= just_now;
        }
        if request.is_none() {
            request = starts.next().now_or_never().flatten();
        }
    }
    if let Some(request) = request {
        request.respond(Trigger::Response { success: true, message: String::new() }).ok();
    }
    // Jobs that are running end when time is set back. What they publish is from before the drive.
    vehicle.show(Time::ZERO + WARM_UP - STEP, simulator.state)?;
    vehicle.show(Time::ZERO + WARM_UP - STEP * 2, simulator.state)?;
    hear();

    let mut log =
        "ms,speed,gap,target_speed,brake,has_hit,imu_sent,obstacle_sent,command_sent\n".to_owned();
    let (longest, mut brake) = (parameters.span("longest", Span::secs(10))?, 0.0);
    for step in 0..longest.div_floor(STEP) {
        let State { speed, gap, target_speed, range, .. } = simulator.state;
        vehicle.show(Time::ZERO + STEP * step, simulator.state)?;
        let (command, imu, obstacle) = hear();
        brake = command.as_ref().map_or(brake, |(command, _)| command.data);
        // A car in another lane is passed at no gap, but is out of the scanner's sight.
        let has_hit = gap <= 0.02 && range < 1.0;
        let [hit, imu, obstacle, commanded] =
            [has_hit, imu.is_some(), obstacle.is_some(), command.is_some()].map(u8::from);
        writeln!(
            log,
            "{step},{speed},{gap},{target_speed},{brake},{hit},{imu},{obstacle},{commanded}"
        )?;
        if has_hit || (brake > 0.0 && speed < target_speed.max(0.01)) {
            break;
        }
        simulator.step(brake)?;
    }
    Ok(std::fs::write(parameters.text("log", "drive.csv")?, log)?)
}
