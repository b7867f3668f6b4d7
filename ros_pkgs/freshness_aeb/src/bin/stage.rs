//! A stage of any pipeline, for tests and benchmarks: the twin of `tests/nodes/stage.py`.
//!
//! Its output is stamped with its job's start. `orientation.x` is the job's number, and
//! `orientation.y` that of the job whose sample it read on its first input.

use std::cell::RefCell;
use std::fmt::Write;
use std::process::ExitCode;
use std::rc::Rc;

use freshness_aeb::{Workload, header, send};
use freshness_executor::{Error, Executor, Job, Span};
use freshness_ros::{Parameters, process};
use r2r::QosProfile;
use r2r::sensor_msgs::msg::Imu;

fn main() -> ExitCode {
    process::exit_code(run())
}

fn run() -> Result<(), Error> {
    let mut node = process::node("stage")?;
    let (name, parameters) = (node.name()?, Parameters::of(&node));
    let workload = Workload::of(&mut node, Span::ZERO)?;
    let output =
        node.create_publisher::<Imu>(&parameters.text("output", &name)?, QosProfile::default())?;
    let mut executor = Executor::new(node)?;
    let topics = parameters.text("inputs", "")?;
    let mut qos = QosProfile::default();
    if parameters.flag("latched", false)? {
        qos = qos.transient_local();
    }
    let qos = qos.keep_last(parameters.number("depth", 10.0)? as usize);
    let inputs = topics.split_whitespace().map(|topic| executor.input::<Imu>(topic, qos.clone()));
    let inputs = inputs.collect::<Result<Vec<_>, _>>()?;

    let (log_path, log) = (parameters.text("log", "")?, Rc::new(RefCell::new(String::new())));
    let (first, lines) = (inputs.first().cloned(), (!log_path.is_empty()).then(|| log.clone()));
    let (panics_every, mut number) = (parameters.number("panics_every", 0.0)?, 0.0);
    let pace = workload.pace;
    let callback = move |job: &Job| {
        number += 1.0;
        assert!(number % panics_every != 0.0, "job {number} panics, as was asked");
        let start = job.now();
        let mut message = Imu { header: header(start, ""), ..Imu::default() };
        let read = first.as_ref().and_then(|input| input.newest().map(|imu| imu.orientation.x));
        (message.orientation.x, message.orientation.y) = (number, read.unwrap_or(0.0));
        workload.work(job);
        send(&output, &message);
        if let Some(lines) = &lines {
            let mut lines = lines.borrow_mut();
            write!(lines, "{number} {} {} ", message.orientation.y, start.as_nanos()).ok();
            writeln!(lines, "{}", job.now().as_nanos()).ok();
        }
    };
    match inputs.first() {
        Some(input) => pace.add(&mut executor, &name, input, callback),
        None => executor.timer(&name, pace.period, callback),
    }
    executor.spin()?;
    if !log_path.is_empty() {
        std::fs::write(log_path, log.take())?;
    }
    Ok(())
}
