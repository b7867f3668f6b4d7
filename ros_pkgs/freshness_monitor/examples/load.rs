//! Loads a monitor with the records of a chain of `edges` + 1 nodes, `t0` to `tN`, each at `rate`,
//! as one host's agent would send them. Prints how many it has sent.

use std::time::{Duration, Instant};

use freshness_ros::{Node, Reporter, process};
use freshness_time::Span;
use freshness_wire::{Batch, Callback, Header, Job, Sample};

const BATCH_TIME: Duration = Duration::from_millis(100);

fn main() -> anyhow::Result<()> {
    let node = Node::spin(process::node("load")?)?;
    let number = |name| node.parameters().number(name, 1.0).map(|value| value as i64);
    let (edges, period) = (number("edges")?, Span::secs(1) / number("rate")?);
    let per_batch = Span::from(BATCH_TIME).div_floor(period);
    let rounds = Span::secs(number("seconds")?).div_floor(BATCH_TIME.into());
    let mut reporter = Reporter::new(&node)?;
    std::thread::sleep(BATCH_TIME * 20);

    let (began, zero) = (Instant::now(), freshness_os::system_time());
    for round in 0..rounds {
        std::thread::sleep((BATCH_TIME * (round as u32 + 1)).saturating_sub(began.elapsed()));
        for task in 0..=edges {
            let job = |index: i64| {
                let start = zero + period * (round * per_batch + index);
                let (finish, published) = (start + period / 10, start - period + period / 10);
                let read = Sample {
                    topic: format!("/t{}", task - 1).into(),
                    published,
                    received: published,
                    ..Sample::default()
                };
                let (task, inputs) = (format!("t{task}").into(), vec![read]);
                Job {
                    task,
                    release: start,
                    start,
                    finish,
                    system_start: start,
                    system_finish: finish,
                    inputs,
                    ..Job::default()
                }
            };
            let callbacks = vec![Callback::timer(&format!("t{task}"), period)];
            reporter.report(Batch {
                phases: Vec::new(),
                header: Header { node: format!("/t{task}"), callbacks, ..Header::default() },
                first_sequence: (round * per_batch) as u64,
                jobs: (0..per_batch).map(job).collect(),
            });
        }
    }
    std::thread::sleep(BATCH_TIME * 20);
    println!("{}", rounds * per_batch * (edges + 1));
    Ok(())
}
