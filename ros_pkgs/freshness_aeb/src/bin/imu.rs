//! Filters the vehicle's inertial data. With no vehicle, it reports one at rest.

use std::process::ExitCode;

use freshness_aeb::{Workload, header, send};
use freshness_executor::{Error, Executor, Span};
use freshness_ros::process;
use r2r::QosProfile;
use r2r::sensor_msgs::msg::Imu;

const GRAVITY: f64 = 9.80665;

fn main() -> ExitCode {
    process::exit_code(run())
}

fn run() -> Result<(), Error> {
    let mut node = process::node("imu")?;
    freshness_ros::show_parameters(&mut node)?;
    let workload = Workload::of(&mut node, Span::millis(2))?;
    let output = node.create_publisher::<Imu>("imu/data", QosProfile::default())?;
    let mut executor = Executor::new(node)?;
    let raw = executor.input::<Imu>("vehicle/imu", QosProfile::sensor_data())?;
    executor.timer("imu", workload.pace.period, move |job| {
        let sample = raw.newest().map(|raw| raw.clone()).unwrap_or_else(|| {
            let mut at_rest = Imu { header: header(job.now(), "imu"), ..Imu::default() };
            at_rest.linear_acceleration.z = GRAVITY;
            at_rest
        });
        workload.work(job);
        send(&output, &sample);
    });
    executor.spin()
}
