//! Connects the preloaded nodes of one host to ROS: schedules in, job records out, and the
//! phases of devices both ways.
//!
//! A node's process thus needs none of our messages, and gains no publisher or subscription. Each
//! process is a *client* on [the agent's socket](freshness_os::link).

mod clients;

use std::collections::HashMap;
use std::os::fd::AsFd;
use std::os::unix::net::UnixListener;
use std::process::ExitCode;

use anyhow::Result;
use clients::{Client, Event};
use freshness_os::{Namespace, link};
use freshness_ros::{GuardCondition, Node, Reporter, Subscription, convert, process, topics};
use freshness_time::Span;
use freshness_wire::News;
use r2r::freshness_msgs::msg::{DevicePhase, Schedule};

/// How often to look whether another agent has given up the socket.
const RETRY: Span = Span::millis(500);

struct Agent {
    reporter: Reporter,
    connections: usize,
    /// The clients that have asked for schedules, by their ids.
    subscribers: HashMap<usize, Client>,
    /// The line of the latest valid schedule, for a client that comes later.
    latest_schedule: String,
}

fn main() -> ExitCode {
    process::exit_code(run())
}

fn run() -> Result<()> {
    freshness_os::run_in_background();
    let guard = GuardCondition::default();
    guard.close_on_signals()?;
    let robot = Namespace::of_process_checked().map_err(anyhow::Error::msg)?;
    // `freshness run` hands over the socket, and wants the agent gone when the nodes are.
    let is_on_demand = std::env::args().any(|argument| argument == "--socket-on-stdin");
    let listener = if is_on_demand {
        UnixListener::from(std::io::stdin().as_fd().try_clone_to_owned()?)
    } else {
        let Some(listener) = wait_for_socket(&robot, &guard) else { return Ok(()) };
        listener
    };

    let mut node = process::own_node(&format!("freshness_agent_{}", std::process::id()))?;
    freshness_ros::show_parameters(&mut node)?;
    let node = Node::spin(node)?;
    let qos = topics::latched_from_all();
    let schedules =
        Subscription::<Schedule>::new(&node, &topics::own(topics::SCHEDULE), qos, Some(&guard))?;
    let qos = topics::queued(100);
    let phases =
        Subscription::<DevicePhase>::new(&node, &topics::own(topics::PHASES), qos, Some(&guard))?;
    let mut agent = Agent {
        reporter: Reporter::new(&node)?,
        connections: 0,
        subscribers: HashMap::new(),
        latest_schedule: String::new(),
    };
    let events = clients::serve(listener, &guard);

    while guard.wait(None) {
        for (message, _) in schedules.drain() {
            agent.on_schedule(message)?;
        }
        for (message, _) in phases.drain() {
            agent.pass_on(&News::Phase(convert::phase(message)))?;
        }
        for event in events.try_iter().take(clients::QUEUE) {
            let has_left = matches!(event, Event::Left(_));
            agent.on_event(event);
            if is_on_demand && has_left && agent.connections == 0 {
                return Ok(());
            }
        }
    }
    Ok(())
}

/// A robot needs only one agent on each host, so a second stands by. Gives nothing if it is stopped meanwhile.
fn wait_for_socket(robot: &Namespace, guard: &GuardCondition) -> Option<UnixListener> {
    loop {
        if let Ok(listener) = link::listen(robot) {
            return Some(listener);
        }
        let is_running = guard.wait(Some(RETRY));
        if !is_running {
            return None;
        }
    }
}

impl Agent {
    /// A schedule that is refused is passed on too, so that each node reports why.
    fn on_schedule(&mut self, message: Schedule) -> Result<()> {
        match convert::schedule(message) {
            Ok(schedule) => {
                self.latest_schedule = self.pass_on(&News::Schedule(schedule.into()))?
            }
            Err(cause) => drop(self.pass_on(&News::Refusal(cause.to_string()))?),
        }
        Ok(())
    }

    /// Gives the line that was sent.
    fn pass_on(&mut self, news: &News) -> Result<String> {
        let line = serde_json::to_string(news)? + "\n";
        self.subscribers.retain(|_, client| client.send(&line).is_ok());
        Ok(line)
    }

    fn on_event(&mut self, event: Event) {
        match event {
            Event::Connected(client) => {
                self.connections += 1;
                client.send("\n").ok();
            }
            Event::Subscribed(client) => {
                let sent = client.send(&self.latest_schedule);
                if sent.is_ok() {
                    self.subscribers.insert(client.id, client);
                }
            }
            Event::Reported(batch) => self.reporter.report(*batch),
            Event::Left(client) => {
                self.subscribers.remove(&client.id);
                self.connections -= 1;
            }
        }
    }
}
