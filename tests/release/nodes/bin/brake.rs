//! Commands the brake, from 0 for off to 1 for full.

use std::process::ExitCode;

use freshness_aeb::controller::Controller;
use freshness_aeb::tracker::Tracker;
use freshness_aeb::{Workload, send};
use freshness_executor::{Error, Executor, Span};
use freshness_ros::{Parameters, process};
use r2r::QosProfile;
use r2r::sensor_msgs::msg::{Imu, Range};
use r2r::std_msgs::msg::Float64;

fn main() -> ExitCode {
    process::exit_code(run())
}

fn run() -> Result<(), Error> {
    let mut node = process::node("brake")?;
    freshness_ros::show_parameters(&mut node)?;
    let workload = Workload::of(&mut node, Span::millis(1))?;
    let mut controller =
        Controller::new(Parameters::of(&node).span("time_to_collision", Span::millis(1200))?);
    let output = node.create_publisher::<Float64>("brake/command", QosProfile::default())?;
    let mut executor = Executor::new(node)?;
    let imu = executor.input::<Imu>("imu/data", QosProfile::default())?;
    let obstacle = executor.input::<Range>("obstacle", QosProfile::default())?;
    let (trigger, mut tracker) = (obstacle.clone(), Tracker::default());
    workload.pace.add(&mut executor, "brake", &trigger, move |job| {
        let acceleration = imu.newest().map_or(0.0, |imu| imu.linear_acceleration.x);
        let is_braking = obstacle.newest().is_some_and(|obstacle| {
            tracker.add((&*obstacle).into());
            controller.step(tracker.track(acceleration), job.now())
        });
        workload.work(job);
        send(&output, &Float64 { data: f64::from(u8::from(is_braking)) });
    });
    executor.spin()
}
