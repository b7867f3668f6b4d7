//! Gives Gazebo's clock and sensors to ROS, takes the brake command back, and logs the drive.
//!
//! Until `~/start` is called the world stands still and time runs, so that the nodes can find
//! each other. Time is then set to zero, and the drive begins.

mod sensors;
mod simulator;
mod ticks;
mod witness;

use std::fmt::Write;
use std::process::ExitCode;

use anyhow::Result;
use freshness_executor::{Span, Time};
use freshness_ros::{GuardCondition, Node, process, topics};
use futures::{FutureExt, Stream, StreamExt};
use r2r::ServiceRequest;
use r2r::sensor_msgs::msg::LaserScan;
use r2r::std_srvs::srv::Trigger;
use sensors::Sensors;
use simulator::{Simulator, State};
use ticks::{STEP, Ticks};
use witness::Witness;

const WARM_UP: Span = Span::secs(1000);
/// Nothing of the warm-up is judged, so it takes longer steps.
const WARM_UP_STEP: Span = Span::millis(5);

fn main() -> ExitCode {
    process::exit_code(run())
}

struct Bridge {
    simulator: Simulator,
    sensors: Sensors,
    ticks: Ticks,
    witness: Witness,
}

fn run() -> Result<()> {
    let guard = GuardCondition::default();
    guard.close_on_signals()?;
    let mut node = process::node("gazebo_bridge")?;
    freshness_ros::show_parameters(&mut node)?;
    let starts = node.create_service::<Trigger::Service>("~/start", topics::queued(1))?;
    let node = Node::spin(node)?;
    let parameters = node.parameters();
    let timeout = parameters.span("timeout", Span::secs(60))?.to_duration();
    let mut bridge = Bridge {
        sensors: Sensors::new(&node)?,
        ticks: Ticks::new(&node, guard.clone(), timeout)?,
        witness: Witness::new(&node)?,
        simulator: Simulator::accept(&parameters.text("socket", "")?, timeout, &guard)?,
    };
    bridge.warm_up(starts, parameters.span("warm_up_scan_period", Span::ZERO)?)?;
    let log = bridge.drive(parameters.span("longest", Span::secs(10))?)?;
    Ok(std::fs::write(parameters.text("log", "drive.csv")?, log)?)
}

impl Bridge {
    /// Shows the nodes a clear road, until they are connected and the drive has been asked for.
    fn warm_up(
        &mut self,
        mut starts: impl Stream<Item = ServiceRequest<Trigger::Service>> + Unpin,
        scan_period: Span,
    ) -> Result<()> {
        let mut now = Time::ZERO + WARM_UP;
        let (mut next_scan, mut request) = (now, None);
        while request.is_none() || !self.witness.is_connected() {
            let is_scan_due = now >= next_scan;
            if is_scan_due {
                next_scan = now + scan_period;
            }
            self.sensors.publish(now, 0.0, is_scan_due.then(LaserScan::default));
            self.ticks.tick(now)?;
            std::thread::sleep(STEP.to_duration());
            self.witness.hear(now);
            request = request.or_else(|| starts.next().now_or_never().flatten());
            now = now + WARM_UP_STEP;
        }
        if let Some(request) = request {
            request.respond(Trigger::Response { success: true, message: String::new() }).ok();
        }
        // Jobs that are running end when time is set back. What they publish is from before the drive.
        // Half way through a step no release falls, so no new job runs on into the drive.
        for steps_back in 0..2 {
            self.ticks.tick(Time::ZERO + WARM_UP - STEP * steps_back - STEP / 2)?;
        }
        self.witness.hear(now);
        Ok(())
    }

    /// Until the car has hit its target, or is no faster than that. Gives the log, as CSV.
    fn drive(&mut self, longest: Span) -> Result<String> {
        let columns = self.witness.columns().join(",");
        let mut log = format!("ms,speed,gap,target_speed,brake,has_hit,{columns},clearance\n");
        for step in 0..longest.div_floor(STEP) {
            let now = Time::ZERO + STEP * step;
            let State { speed, acceleration, gap, target_speed, clearance, has_hit, .. } =
                self.simulator.state;
            self.sensors.publish(now, acceleration, self.simulator.state.scan.take());
            self.ticks.tick(now)?;
            let heard = self.witness.hear(now);
            let brake = self.witness.brake.unwrap_or_default();

            write!(log, "{step},{speed},{gap},{target_speed},{brake},{}", u8::from(has_hit))?;
            for cell in heard {
                write!(log, ",{cell}")?;
            }
            writeln!(log, ",{clearance}")?;
            if has_hit || (brake > 0.0 && speed < target_speed.max(0.01)) {
                break;
            }
            self.simulator.step(brake)?;
        }
        Ok(log)
    }
}
