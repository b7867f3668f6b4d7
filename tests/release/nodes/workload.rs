//! How often an example node runs, and for how long. Its parameters say both.

use std::hint::black_box;
use std::ops::Range;
use std::time::Duration;

use freshness_executor::{Error, Executor, Input, Job, Span, Time};
use freshness_ros::{Parameters, topics};
use r2r::WrappedTypesupport;
use r2r::std_msgs::msg::Header;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use crate::{header, send};

/// With `announce_work`, each job begins by publishing its node's name here, stamped with the end
/// of its work. So a simulator can time the nodes without asking their gates.
pub const WORK_TOPIC: &str = "/vehicle/work";

/// Left out of the work on a real clock, since publishing takes about this long.
const PUBLISHING: Span = Span::micros(100);
/// The share of jobs that take longer than `execution_time`, if there is a `longest_time`.
const TAIL: f64 = 0.05;
/// In lock-step, a message is readable this long after it was sent.
const TICK: Span = Span::millis(1);

/// What sets a node's task off.
#[derive(Clone, Copy)]
pub struct Pace {
    /// The timer's period.
    pub period: Duration,
    /// It has no timer, and runs as each message arrives.
    is_on_data: bool,
}

/// The work of a node's one task.
pub struct Workload {
    /// What sets it off.
    pub pace: Pace,
    node: String,
    times: ExecutionTimes,
    /// A fault for tests: jobs that start in this stretch of ROS time take the time given.
    overrun: (Range<Time>, Span),
    /// As Logical Execution Time asks, a job's result appears only as its period ends.
    lasts_its_period: bool,
    announcements: Option<r2r::Publisher<Header>>,
}

/// Most jobs take from `shortest` to `typical`, and the rest up to `longest`.
struct ExecutionTimes {
    shortest: Span,
    typical: Span,
    longest: Span,
    seed: u64,
}

impl Pace {
    /// Adds the task, on its timer or else on the messages of `input`.
    pub fn add<T: WrappedTypesupport + 'static>(
        self,
        executor: &mut Executor,
        task: &str,
        input: &Input<T>,
        mut callback: impl FnMut(&Job) + 'static,
    ) {
        if self.is_on_data {
            executor.subscription(task, input, move |_, job| callback(job));
        } else {
            executor.timer(task, self.period, callback);
        }
    }
}

impl Workload {
    /// From the node's parameters.
    pub fn of(node: &mut r2r::Node, execution_time: Span) -> Result<Self, Error> {
        let parameters = Parameters::of(node);
        let instant = |name| Ok::<_, Error>(Time::ZERO + parameters.span(name, Span::ZERO)?);
        let typical = parameters.span("execution_time", execution_time)?;
        let mut announcements = None;
        if parameters.flag("announce_work", false)? {
            announcements = Some(node.create_publisher(WORK_TOPIC, topics::queued(10))?);
        }
        Ok(Self {
            pace: Pace {
                period: parameters.span("period", Span::millis(20))?.to_duration(),
                is_on_data: parameters.flag("on_data", false)?,
            },
            node: node.name()?,
            times: ExecutionTimes {
                shortest: parameters.span("shortest_time", typical)?.min(typical),
                typical,
                longest: parameters.span("longest_time", typical)?.max(typical),
                seed: parameters.number("seed", 0.0)? as u64,
            },
            overrun: (
                instant("overrun_from")?..instant("overrun_until")?,
                parameters.span("overrun_time", Span::ZERO)?,
            ),
            lasts_its_period: parameters.flag("lasts_its_period", false)?,
            announcements,
        })
    }

    /// Takes the execution time: of the CPU, or else of simulated time.
    pub fn work(&self, job: &Job) {
        let (start, (faulty, longer)) = (job.now(), &self.overrun);
        let length =
            if faulty.contains(&start) { *longer } else { self.times.of_job(&self.node, start) };
        if let Some(announcements) = &self.announcements {
            send(announcements, &header(start + length, &self.node));
        }
        if job.is_simulated() {
            job.sleep_until(start + length);
        } else {
            compute_for(length);
        }
        // A clock that was set back has ended the job.
        if self.lasts_its_period && job.now() >= start {
            job.sleep_until(job.release + Span::from(self.pace.period) - TICK);
        }
    }
}

impl ExecutionTimes {
    /// It depends on no earlier job, so a drive repeats however long its warm-up was.
    fn of_job(&self, node: &str, start: Time) -> Span {
        let mix = |seed: u64, part: u64| Pcg64Mcg::seed_from_u64(seed).random::<u64>() ^ part;
        let of_node = node.bytes().map(u64::from).fold(self.seed, mix);
        let mut chance = Pcg64Mcg::seed_from_u64(mix(of_node, start.as_nanos().unsigned_abs()));
        let (least, most) = if chance.random_bool(TAIL) {
            (self.typical, self.longest)
        } else {
            (self.shortest, self.typical)
        };
        least + TICK * chance.random_range(0..=(most - least).div_floor(TICK))
    }
}

fn compute_for(length: Span) {
    let done = freshness_os::cpu_time() + length - PUBLISHING;
    let mut signal: [f32; 512] = std::array::from_fn(|index| (index % 17) as f32);
    while freshness_os::cpu_time() < done {
        for index in 1..signal.len() - 1 {
            signal[index] = (signal[index - 1] + 2.0 * signal[index] + signal[index + 1]) / 4.0;
        }
        black_box(&mut signal);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_fill_their_range_and_a_few_are_in_the_tail() {
        let [shortest, typical, longest] = [20, 30, 60].map(Span::millis);
        let times = ExecutionTimes { shortest, typical, longest, seed: 1 };
        let of_job = |number| times.of_job("detection", Time::ZERO + Span::millis(number));
        let drawn: Vec<Span> = (0..10_000).map(of_job).collect();
        assert_eq!((drawn.iter().min(), drawn.iter().max()), (Some(&shortest), Some(&longest)));
        assert!((400..600).contains(&drawn.iter().filter(|&&time| time > typical).count()));
    }
}
