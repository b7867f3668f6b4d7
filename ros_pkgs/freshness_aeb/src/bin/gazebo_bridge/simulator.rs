//! The socket to the plugin in Gazebo, which waits on it after each step of the world.

use std::io::{Read, Write};
use std::os::unix::net::{UnixListener, UnixStream};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use freshness_ros::GuardCondition;
use r2r::sensor_msgs::msg::LaserScan;

/// As in the plugin's `link.hpp`, which describes each field.
pub struct State {
    pub speed: f64,
    pub acceleration: f64,
    pub gap: f64,
    pub target_speed: f64,
    pub clearance: f64,
    pub has_hit: bool,
    /// Only if the LiDAR had a frame in this step. It has no header yet.
    pub scan: Option<LaserScan>,
}

pub struct Simulator {
    stream: UnixStream,
    pub state: State,
}

impl Simulator {
    /// Waits for the plugin, and for the first step.
    pub fn accept(path: &str, timeout: Duration, guard: &GuardCondition) -> Result<Self> {
        let listener =
            UnixListener::bind(path).with_context(|| format!("cannot listen at {path:?}"))?;
        let (sender, connections) = std::sync::mpsc::channel();
        let wake_up = guard.clone();
        std::thread::spawn(move || {
            sender.send(listener.accept()).ok();
            wake_up.trigger();
        });
        let deadline = Instant::now() + timeout;
        let (mut stream, _) = loop {
            if let Ok(connection) = connections.try_recv() {
                break connection?;
            }
            let left = deadline.saturating_duration_since(Instant::now());
            ensure!(
                !left.is_zero(),
                "Gazebo's plugin has not connected in {timeout:?}: see Gazebo's log"
            );
            ensure!(guard.wait(Some(left.into())), "the drive was interrupted");
        };
        stream.set_read_timeout(Some(timeout))?;
        Ok(Self { state: read(&mut stream)?, stream })
    }

    /// Lets the world take one step, with the brake at this share of its torque.
    pub fn step(&mut self, brake: f64) -> Result<()> {
        self.stream.write_all(&brake.to_ne_bytes()).context("Gazebo has ended")?;
        self.state = read(&mut self.stream)?;
        Ok(())
    }
}

fn read(stream: &mut UnixStream) -> Result<State> {
    let mut fields = [[0; 8]; 10];
    read_words(stream, &mut fields)?;
    let [speed, acceleration, gap, target_speed, clearance, hit, angle_min, increment, reach, rays] =
        fields.map(f64::from_ne_bytes);
    let mut ranges = vec![[0; 8]; rays as usize];
    read_words(stream, &mut ranges)?;
    let scan = (!ranges.is_empty()).then(|| LaserScan {
        angle_min: angle_min as f32,
        angle_max: -angle_min as f32,
        angle_increment: increment as f32,
        range_max: reach as f32,
        ranges: ranges.into_iter().map(|range| f64::from_ne_bytes(range) as f32).collect(),
        ..LaserScan::default()
    });
    Ok(State { speed, acceleration, gap, target_speed, clearance, has_hit: hit != 0.0, scan })
}

fn read_words(stream: &mut UnixStream, words: &mut [[u8; 8]]) -> Result<()> {
    stream.read_exact(words.as_flattened_mut()).context("Gazebo has hung or ended")
}
