//! Hears when the car's nodes work and publish, with no help from their gates.
//!
//! It fills columns of the drive's log. `NAME_sent` is 1 if a message went out in that millisecond.
//! `NODE_work` is the length, in milliseconds, of a job that began in it.

use anyhow::{Result, bail};
use freshness_aeb::WORK_TOPIC;
use freshness_executor::Time;
use freshness_ros::{Node, Subscription, convert, topics};
use r2r::WrappedTypesupport;
use r2r::geometry_msgs::msg::Vector3Stamped;
use r2r::sensor_msgs::msg::{Imu, LaserScan, Range};
use r2r::std_msgs::msg::{Float64, Header};

use crate::sensors::FRAME;
use crate::ticks::STEP;

pub struct Witness {
    outputs: Vec<Output>,
    commands: Subscription<Float64>,
    /// The latest command, once there has been one.
    pub brake: Option<f64>,
    work: Subscription<Header>,
    /// The nodes that announce their work, and whether each has been heard.
    timed: Vec<(String, bool)>,
}

struct Output {
    name: &'static str,
    /// If a message has come, whether it rests on the vehicle's sensors.
    take: Box<dyn Fn() -> Option<bool>>,
    is_connected: bool,
}

fn output<T: WrappedTypesupport + 'static>(
    node: &Node,
    name: &'static str,
    topic: &str,
    is_of_vehicle: fn(T) -> bool,
) -> Result<Output> {
    let messages = Subscription::<T>::new(node, topic, topics::queued(10), None)?;
    let take = move || messages.drain().last().map(|(message, _)| is_of_vehicle(message));
    Ok(Output { name, take: Box::new(take), is_connected: false })
}

fn outputs_of(car: &str, node: &Node) -> Result<Vec<Output>> {
    Ok(match car {
        // Until these have found the vehicle, they make up samples in a frame of their own.
        "paper" => vec![
            output(node, "imu", "imu/data", |imu: Imu| imu.header.frame_id == FRAME)?,
            output(node, "obstacle", "obstacle", |range: Range| range.header.frame_id == FRAME)?,
        ],
        "stack" => vec![
            output(node, "scan", "scan", |_: LaserScan| true)?,
            output(node, "detection", "detection", |_: Range| true)?,
            output(node, "track", "track", |_: Vector3Stamped| true)?,
            output(node, "threat", "threat", |_: Vector3Stamped| true)?,
            output(node, "request", "brake/request", |_: Float64| true)?,
        ],
        _ => bail!("there is no car {car}: it is `paper` or `stack`"),
    })
}

impl Witness {
    pub fn new(node: &Node) -> Result<Self> {
        let timed = node.parameters().text("timed", "")?;
        Ok(Self {
            outputs: outputs_of(&node.parameters().text("car", "paper")?, node)?,
            commands: Subscription::new(node, "brake/command", topics::queued(10), None)?,
            brake: None,
            work: Subscription::new(node, WORK_TOPIC, topics::queued(100), None)?,
            timed: timed.split_whitespace().map(|name| (name.to_owned(), false)).collect(),
        })
    }

    pub fn columns(&self) -> Vec<String> {
        let names = self.outputs.iter().map(|output| output.name).chain(["command"]);
        let sent = names.map(|name| format!("{name}_sent"));
        sent.chain(self.timed.iter().map(|(node, _)| format!("{node}_work"))).collect()
    }

    /// Whether every node has been heard, and has found the vehicle.
    pub fn is_connected(&self) -> bool {
        self.brake.is_some()
            && self.outputs.iter().all(|output| output.is_connected)
            && self.timed.iter().all(|(_, is_heard)| *is_heard)
    }

    /// What has come since the last call, for each column.
    pub fn hear(&mut self, now: Time) -> Vec<i64> {
        let mut cells = Vec::new();
        for output in &mut self.outputs {
            let taken = (output.take)();
            output.is_connected |= taken == Some(true);
            cells.push(taken.is_some().into());
        }
        let command = self.commands.drain().last().map(|(command, _)| command.data);
        self.brake = command.or(self.brake);
        cells.push(command.is_some().into());

        let begun: Vec<Header> = self.work.drain().map(|(job, _)| job).collect();
        for (node, is_heard) in &mut self.timed {
            let job = begun.iter().rfind(|job| job.frame_id == *node);
            *is_heard |= job.is_some();
            cells.push(job.map_or(0, |job| (convert::time(&job.stamp) - now).div_ceil(STEP)));
        }
        cells
    }
}
