//! Runs the [tuner](freshness_tuner) on the job records, on a thread of its own.
//!
//! It decides nothing about what is published. It asks the event loop whether the plan is this
//! coordinator's to make, and hands it each result.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;
use freshness_os::system_time;
use freshness_ros::{Node, Subscription, convert, topics};
use freshness_schedule_builder::plan::Plan;
use freshness_tuner::{Review, Settings, Tuner};
use r2r::freshness_msgs::msg::JobRecords;
use tokio::sync::{mpsc, oneshot};
use tracing::warn;

/// Records wait in their queue between rounds. It is no multiple of a usual period.
const ROUND: Duration = Duration::from_millis(233);
const QUEUE_DEPTH: usize = 2_000;
/// Reviews take at most one part in this of the time, however large the robot is.
const SHARE_OF_TIME: u32 = 20;

/// From the watcher, which waits for the answer.
pub enum Call {
    Ask(oneshot::Sender<Situation>),
    /// A review of this plan.
    Tell(Option<Arc<Plan>>, Review),
}

/// What the watcher is to do.
pub enum Situation {
    /// It needs no records.
    Off,
    /// Something else has a say for now, as a comparison or another coordinator has.
    Waiting,
    Tuning {
        settings: Box<Settings>,
        in_force: Option<Arc<Plan>>,
    },
}

/// The thread ends when the calls are dropped.
pub fn start(node: Node) -> mpsc::Receiver<Call> {
    let (calls, receiver) = mpsc::channel(1);
    std::thread::spawn(move || {
        freshness_os::run_in_background();
        while !calls.is_closed() {
            if let Err(error) = watch(&node, &calls).map(|()| std::thread::sleep(ROUND)) {
                if !calls.is_closed() {
                    warn!("the schedule is kept as it is from now on: {error:#}");
                }
                return;
            }
        }
    });
    receiver
}

fn ask(calls: &mpsc::Sender<Call>) -> Result<Situation> {
    let (answer, answered) = oneshot::channel();
    calls.blocking_send(Call::Ask(answer)).ok();
    Ok(answered.blocking_recv()?)
}

/// Returns when there is nothing to tune.
fn watch(node: &Node, calls: &mpsc::Sender<Call>) -> Result<()> {
    let Situation::Tuning { settings, .. } = ask(calls)? else { return Ok(()) };
    let qos = topics::queued(QUEUE_DEPTH);
    let records = Subscription::<JobRecords>::new(node, &topics::own(topics::JOBS), qos, None)?;
    let (mut tuner, mut rests_until) = (Tuner::new(*settings), Instant::now());
    while !calls.is_closed() {
        std::thread::sleep(ROUND);
        for (message, _) in records.drain() {
            tuner.add(convert::batch(message), system_time());
        }
        if !tuner.is_due(system_time()) || Instant::now() < rests_until {
            continue;
        }
        match ask(calls)? {
            Situation::Off => break,
            Situation::Waiting => tuner.skip_to(system_time()),
            Situation::Tuning { settings, in_force } => {
                let began = Instant::now();
                tuner.settings = *settings;
                let review = tuner.review(in_force.as_ref(), system_time());
                // A new plan has taken a search, and is to be judged soon.
                if review.plan.is_none() {
                    rests_until = began + began.elapsed() * SHARE_OF_TIME;
                }
                calls.blocking_send(Call::Tell(in_force, review)).ok();
            }
        }
    }
    Ok(())
}
