//! Publishes the car's IMU and LiDAR.

use std::ops::Range;

use anyhow::Result;
use freshness_aeb::header;
use freshness_executor::{Span, Time};
use freshness_ros::{Node, Publisher, topics};
use r2r::sensor_msgs::msg::{Imu, LaserScan};

pub const FRAME: &str = "vehicle";

pub struct Sensors {
    imu: Publisher<Imu>,
    scan: Publisher<LaserScan>,
    /// A fault for tests: the LiDAR sends nothing meanwhile.
    dropout: Range<Time>,
}

impl Sensors {
    pub fn new(node: &Node) -> Result<Self> {
        let instant = |name| node.parameters().span(name, Span::ZERO).map(|span| Time::ZERO + span);
        Ok(Self {
            imu: Publisher::new(node, "vehicle/imu", topics::queued(10))?,
            scan: Publisher::new(node, "vehicle/scan", topics::queued(10))?,
            dropout: instant("dropout_from")?..instant("dropout_until")?,
        })
    }

    pub fn publish(&self, now: Time, acceleration: f64, scan: Option<LaserScan>) {
        let mut imu = Imu { header: header(now, FRAME), ..Imu::default() };
        imu.linear_acceleration.x = acceleration;
        self.imu.publish(&imu);
        if let Some(scan) = scan.filter(|_| !self.dropout.contains(&now)) {
            self.scan.publish(&LaserScan { header: header(now, FRAME), ..scan });
        }
    }
}
