//! The socket to the plugin in Gazebo, which waits on it after each step of the world.

use std::io::{Read, Write};
use std::os::unix::net::{UnixListener, UnixStream};
use std::time::Duration;

use anyhow::{Context, Result};

/// In SI units. The car's sensors give only the acceleration and the range.
#[derive(Clone, Copy)]
pub struct State {
    pub speed: f64,
    pub acceleration: f64,
    pub range: f64,
    pub gap: f64,
    pub target_speed: f64,
}

pub struct Simulator {
    stream: UnixStream,
    pub state: State,
}

impl Simulator {
    /// Waits for the plugin, and for the first step.
    pub fn accept(path: &str, timeout: Duration) -> Result<Self> {
        let listener =
            UnixListener::bind(path).with_context(|| format!("cannot listen at {path:?}"))?;
        let (sender, receiver) = std::sync::mpsc::channel();
        std::thread::spawn(move || sender.send(listener.accept()));
        let silent =
            || format!("Gazebo's plugin has not connected in {timeout:?}: see Gazebo's log");
        let (mut stream, _) = receiver.recv_timeout(timeout).ok().with_context(silent)??;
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
    let mut words = [[0; 8]; 5];
    stream.read_exact(words.as_flattened_mut()).context("Gazebo has hung or ended")?;
    let [speed, acceleration, range, gap, target_speed] = words.map(f64::from_ne_bytes);
    Ok(State { speed, acceleration, range, gap, target_speed })
}
