//! What the example's nodes share: their settings, and the work that takes their execution time.

pub mod controller;

use std::hint::black_box;
use std::time::Duration;

use freshness_executor::{Error, Job, Span, Time};
use freshness_ros::{Parameters, convert};
use r2r::std_msgs::msg::Header;

/// Left out of the work on a real clock, since publishing takes about this long.
const PUBLISHING: Span = Span::micros(100);

/// How often a node runs, and for how long.
#[derive(Clone, Copy)]
pub struct Workload {
    /// The timer's period.
    pub period: Duration,
    execution_time: Span,
    /// A fault for tests: jobs that start in this stretch of ROS time take the time given.
    overrun: (Time, Time, Span),
}

impl Workload {
    /// From the node's parameters.
    pub fn of(node: &r2r::Node, execution_time: Span) -> Result<Self, Error> {
        let parameters = Parameters::of(node);
        let instant = |name| Ok::<_, Error>(Time::ZERO + parameters.span(name, Span::ZERO)?);
        Ok(Self {
            period: parameters.span("period", Span::millis(20))?.to_duration(),
            execution_time: parameters.span("execution_time", execution_time)?,
            overrun: (
                instant("overrun_from")?,
                instant("overrun_until")?,
                parameters.span("overrun_time", Span::ZERO)?,
            ),
        })
    }

    /// Takes the execution time: of the CPU, or else of simulated time.
    pub fn work(&self, job: &Job) {
        let (start, (from, until, longer)) = (job.now(), self.overrun);
        let length = if (from..until).contains(&start) { longer } else { self.execution_time };
        if job.is_simulated() {
            return job.sleep_until(start + length);
        }
        let done = freshness_os::cpu_time() + length - PUBLISHING;
        let mut signal: [f32; 512] = std::array::from_fn(|index| (index % 17) as f32);
        while freshness_os::cpu_time() < done {
            for index in 1..signal.len() - 1 {
                signal[index] = (signal[index - 1] + 2.0 * signal[index] + signal[index + 1]) / 4.0;
            }
            black_box(&mut signal);
        }
    }
}

/// A header for what was sampled at this instant.
pub fn header(sampled: Time, frame: &str) -> Header {
    Header { stamp: convert::stamp(sampled), frame_id: frame.to_owned() }
}

/// Publishes, and logs a failure: a callback has nobody to return it to.
pub fn send<T: r2r::WrappedTypesupport + 'static>(publisher: &r2r::Publisher<T>, message: &T) {
    if let Err(error) = publisher.publish(message) {
        tracing::warn!("cannot publish: {error}");
    }
}
