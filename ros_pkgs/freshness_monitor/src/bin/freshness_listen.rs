//! Prints the monitor's status, or what is [`Notification`] of the nodes, as lines of JSON.
//!
//! It lets the `freshness` command watch a robot without being linked to ROS. Each line of its
//! standard input is a [`Request`] for the coordinator, and it ends when that input does.

use std::io::Write;
use std::process::ExitCode;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use freshness_ros::{GuardCondition, Node, Subscription, convert, process, topics};
use freshness_time::Span;
use freshness_wire::{Notification, Request};
use futures::stream::FuturesUnordered;
use futures::{FutureExt, StreamExt, TryFutureExt};
use r2r::QosProfile;
use r2r::freshness_msgs::msg::{JobRecords, Status};
use r2r::freshness_msgs::srv::Compare;

/// Longer than a node waits for the middleware as it ends.
const TIME_TO_END: Duration = Duration::from_secs(5);
const BETWEEN_NODE_LISTS: Duration = Duration::from_secs(1);
/// An answer of the coordinator ends no wait, so it is looked for this often.
const ANSWER_POLL: Span = Span::millis(20);
const QUEUE_DEPTH: usize = 2_000;

fn main() -> ExitCode {
    process::exit_code(run())
}

fn run() -> Result<()> {
    let guard = GuardCondition::default();
    guard.close_on_signals()?;
    let (sender, requests) = channel();
    let waker = guard.clone();
    std::thread::spawn(move || read_requests(&sender, &waker));
    let node = || process::own_node(&format!("_freshness_listen_{}", std::process::id()));
    match std::env::args().nth(1).as_deref() {
        Some("status") => print_status(node()?, &guard),
        Some("jobs") => print_jobs(node()?, &guard, &requests),
        _ => bail!("usage: freshness_listen status|jobs"),
    }
}

fn read_requests(requests: &Sender<Request>, guard: &GuardCondition) {
    for line in std::io::stdin().lines().map_while(Result::ok) {
        if let Ok(request) = serde_json::from_str(&line) {
            requests.send(request).ok();
            guard.trigger();
        }
    }
    guard.close();
    // Fast DDS may never return from making a node, and the command is waiting for us.
    std::thread::sleep(TIME_TO_END);
    eprintln!("warning: the middleware is stuck, so the listener ends without it");
    freshness_os::skip_exit_handlers();
    std::process::exit(1);
}

fn print_status(node: r2r::Node, guard: &GuardCondition) -> Result<()> {
    let (node, qos) = (Node::spin(node)?, topics::queued(QUEUE_DEPTH));
    let subscription =
        Subscription::<Status>::new(&node, &topics::own(topics::STATUS), qos, Some(guard))?;
    while guard.wait(None) {
        for (status, _) in subscription.drain() {
            print(&serde_json::to_string(&status)?, guard);
        }
    }
    Ok(())
}

fn print_jobs(
    mut node: r2r::Node,
    guard: &GuardCondition,
    requests: &Receiver<Request>,
) -> Result<()> {
    let coordinator = node.create_client::<Compare::Service>(
        &topics::own(topics::COMPARE),
        QosProfile::services_default(),
    )?;
    let (node, qos) = (Node::spin(node)?, topics::queued(QUEUE_DEPTH));
    let subscription =
        Subscription::<JobRecords>::new(&node, &topics::own(topics::JOBS), qos, Some(guard))?;
    let mut answers = FuturesUnordered::new();
    let mut last_node_list = Instant::now();
    while guard.wait((!answers.is_empty()).then_some(ANSWER_POLL)) {
        for Request { id, mode } in requests.try_iter() {
            let request = Compare::Request { id, mode: convert::mode_message(mode) };
            let answer = coordinator.request(&request)?;
            answers.push(answer.map_ok(move |response| convert::turn(mode, response)));
        }
        let batches =
            subscription.drain().map(|(jobs, _)| Notification::Batch(convert::batch(jobs)));
        let mut news: Vec<Notification> = batches.collect();
        while let Some(Some(answer)) = answers.next().now_or_never() {
            news.push(Notification::Answer(answer?));
        }
        if last_node_list.elapsed() > BETWEEN_NODE_LISTS {
            news.push(Notification::Nodes(node.nodes()));
            last_node_list = Instant::now();
        }
        for heard in news {
            print(&serde_json::to_string(&heard)?, guard);
        }
    }
    Ok(())
}

/// The listener ends if nobody reads it.
fn print(line: &str, guard: &GuardCondition) {
    if writeln!(std::io::stdout(), "{line}").is_err() {
        guard.close();
    }
}
