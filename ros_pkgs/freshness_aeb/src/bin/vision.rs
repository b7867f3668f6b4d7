//! Finds the nearest obstacle in the vehicle's scan. With no vehicle, it reports a clear road.

use std::process::ExitCode;

use freshness_aeb::{Workload, header, send};
use freshness_executor::{Error, Executor, Span};
use freshness_ros::process;
use r2r::QosProfile;
use r2r::sensor_msgs::msg::{LaserScan, Range};

fn main() -> ExitCode {
    process::exit_code(run())
}

fn run() -> Result<(), Error> {
    let mut node = process::node("vision")?;
    freshness_ros::show_parameters(&mut node)?;
    let workload = Workload::of(&mut node, Span::millis(10))?;
    let output = node.create_publisher::<Range>("obstacle", QosProfile::default())?;
    let mut executor = Executor::new(node)?;
    let scans = executor.input::<LaserScan>("vehicle/scan", QosProfile::sensor_data())?;
    let mut last_stamp = None;
    executor.timer("vision", workload.pace.period, move |job| {
        let (header, range, max_range) = match scans.newest() {
            Some(scan) => (
                scan.header.clone(),
                scan.ranges.iter().copied().fold(f32::INFINITY, f32::min),
                scan.range_max,
            ),
            None => (header(job.now(), "scanner"), f32::INFINITY, 0.0),
        };
        workload.work(job);
        // Passing an old scan on again would make a dead sensor look fresh.
        if last_stamp.replace(header.stamp.clone()).as_ref() != Some(&header.stamp) {
            send(&output, &Range { header, range, max_range, ..Range::default() });
        }
    });
    executor.spin()
}
