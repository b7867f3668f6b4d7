//! Prints the monitor's status, or the nodes' job records, as lines of JSON.
//!
//! It lets the `freshness` command watch a robot without being linked to ROS. It ends when its
//! standard input does.

use std::io::Write;
use std::process::ExitCode;
use std::time::Duration;

use anyhow::{Result, bail};
use freshness_ros::{GuardCondition, Node, Subscription, convert, process, topics};
use r2r::WrappedTypesupport;
use r2r::freshness_msgs::msg::{JobRecords, Status};

/// Longer than a node waits for the middleware as it ends.
const TIME_TO_END: Duration = Duration::from_secs(5);

fn main() -> ExitCode {
    process::exit_code(run())
}

fn run() -> Result<()> {
    match std::env::args().nth(1).as_deref() {
        Some("status") => print::<Status>(topics::STATUS, |status| serde_json::to_string(&status)),
        Some("jobs") => {
            print::<JobRecords>(topics::JOBS, |jobs| serde_json::to_string(&convert::batch(jobs)))
        }
        _ => bail!("usage: freshness_listen status|jobs"),
    }
}

fn print<T: WrappedTypesupport + 'static>(
    topic: &str,
    json: fn(T) -> serde_json::Result<String>,
) -> Result<()> {
    let guard = GuardCondition::default();
    guard.close_on_signals()?;
    let closer = guard.clone();
    std::thread::spawn(move || {
        std::io::copy(&mut std::io::stdin(), &mut std::io::sink()).ok();
        closer.close();
        // Fast DDS may never return from making a node, and the command is waiting for us.
        std::thread::sleep(TIME_TO_END);
        eprintln!("warning: the middleware is stuck, so the listener ends without it");
        freshness_os::skip_exit_handlers();
        std::process::exit(1);
    });
    let node = Node::spin(process::node(&format!("_freshness_listen_{}", std::process::id()))?)?;
    let subscription = Subscription::<T>::new(&node, topic, topics::queued(2_000), Some(&guard))?;
    while guard.wait(None) {
        for (message, _) in subscription.drain() {
            if writeln!(std::io::stdout(), "{}", json(message)?).is_err() {
                return Ok(());
            }
        }
    }
    Ok(())
}
