//! The nodes of a car with a real stack's shape. The node's name says which one this is.
//!
//! ```text
//! lidar -> detection -> tracker -> decision -> controller -> brake_interface
//! ```
//!
//! `config/aeb_stack.yaml` has their rates and times. Each message keeps the stamp of the scan that
//! it rests on, so the controller knows how old its data is.

use std::process::ExitCode;

use anyhow::{Result, bail};
use freshness_aeb::controller::Controller;
use freshness_aeb::tracker::{Track, Tracker};
use freshness_aeb::{Workload, send};
use freshness_executor::{Executor, Span, Time};
use freshness_ros::{Parameters, process};
use r2r::geometry_msgs::msg::Vector3Stamped;
use r2r::sensor_msgs::msg::{LaserScan, Range};
use r2r::std_msgs::msg::Float64;
use r2r::{QosProfile, WrappedTypesupport};

/// In metres. What is further to the side than this is not in the way.
const HALF_LANE: f32 = 1.75;
/// An obstacle is a threat if the car would reach it within this time.
const HORIZON: Span = Span::secs(4);

fn main() -> ExitCode {
    process::exit_code(run())
}

fn run() -> Result<()> {
    let mut node = process::node("stack")?;
    freshness_ros::show_parameters(&mut node)?;
    match node.name()?.as_str() {
        "lidar" => spin(node, "vehicle/scan", "scan", |scan: &LaserScan, _| scan.clone()),
        "detection" => spin(node, "scan", "detection", |scan, _| nearest_in_lane(scan)),
        "tracker" => {
            let mut tracker = Tracker::default();
            spin(node, "detection", "track", move |nearest: &Range, _| {
                tracker.add(nearest.into());
                Vector3Stamped::from(tracker.track(tracker.acceleration()))
            })
        }
        "decision" => spin(node, "track", "threat", |track: &Vector3Stamped, now| {
            Vector3Stamped::from(threat(track.into(), now))
        }),
        "controller" => {
            let threshold = Parameters::of(&node).span("time_to_collision", Span::millis(1200))?;
            let mut controller = Controller::new(threshold);
            spin(node, "threat", "brake/request", move |threat: &Vector3Stamped, now| Float64 {
                data: f64::from(u8::from(controller.step(threat.into(), now))),
            })
        }
        "brake_interface" => {
            spin(node, "brake/request", "brake/command", |request: &Float64, _| Float64 {
                data: request.data.clamp(0.0, 1.0),
            })
        }
        other => bail!(
            "there is no stage {other}: name the node lidar, detection, tracker, decision, \
             controller or brake_interface"
        ),
    }
}

/// Runs one stage. Each job reads the newest input as it starts, works, and publishes.
fn spin<In: WrappedTypesupport + 'static, Out: WrappedTypesupport + 'static>(
    mut node: r2r::Node,
    from: &str,
    to: &str,
    mut compute: impl FnMut(&In, Time) -> Out + 'static,
) -> Result<()> {
    let (name, workload) = (node.name()?, Workload::of(&mut node, Span::millis(1))?);
    let output = node.create_publisher::<Out>(to, QosProfile::default())?;
    let mut executor = Executor::new(node)?;
    let input = executor.input::<In>(from, QosProfile::default())?;
    workload.pace.add(&mut executor, &name, &input.clone(), move |job| {
        let result = input.newest().map(|message| compute(&message, job.now()));
        workload.work(job);
        if let Some(result) = result {
            send(&output, &result);
        }
    });
    Ok(executor.spin()?)
}

/// How far ahead the nearest point in the car's own lane is.
fn nearest_in_lane(scan: &LaserScan) -> Range {
    let mut nearest = f32::INFINITY;
    for (ray, range) in scan.ranges.iter().enumerate() {
        let (sine, cosine) = (scan.angle_min + scan.angle_increment * ray as f32).sin_cos();
        if (range * sine).abs() < HALF_LANE {
            nearest = nearest.min(range * cosine);
        }
    }
    let header = scan.header.clone();
    Range { header, range: nearest, max_range: scan.range_max, ..Range::default() }
}

/// The track, if the controller is to watch it.
fn threat(track: Track, now: Time) -> Track {
    if track.predicted(now).collides_within(HORIZON) { track } else { Track::clear(track.at) }
}
