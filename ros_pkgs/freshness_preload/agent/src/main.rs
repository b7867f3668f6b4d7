//! Connects the preloaded nodes of one host to ROS: schedules in, job records out.
//!
//! A node's process thus needs none of our messages, and gains no publisher or subscription.

use std::collections::HashMap;
use std::io::{BufRead, BufReader, Write};
use std::os::fd::AsFd;
use std::os::unix::net::{UnixListener, UnixStream};
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::mpsc::{SyncSender, sync_channel};
use std::time::Duration;

use anyhow::Result;
use freshness_gate::Batch;
use freshness_os::link;
use freshness_ros::{Doorbell, Node, Reporter, Subscription, convert, process, topics};
use freshness_time::Span;
use r2r::freshness_msgs::msg::Schedule;

/// A node that does not read for this long is dropped. It connects again when it can.
const WRITE_TIMEOUT: Duration = Duration::from_millis(100);

enum Event {
    Connected(Arc<UnixStream>),
    Subscribed(usize, Arc<UnixStream>),
    Reported(Box<Batch>),
    Left(usize),
}

#[derive(Clone)]
struct Events(SyncSender<Event>, Doorbell);

impl Events {
    fn send(&self, event: Event) {
        self.0.send(event).ok();
        self.1.ring();
    }
}

fn main() -> ExitCode {
    process::exit_code(run())
}

fn run() -> Result<()> {
    freshness_os::give_way();
    let bell = Doorbell::default();
    bell.close_on_signals()?;
    // `freshness run` hands over the socket, and wants the agent gone when the nodes are.
    let is_on_demand = std::env::args().any(|argument| argument == "--socket-on-stdin");
    let listener = match is_on_demand {
        true => UnixListener::from(std::io::stdin().as_fd().try_clone_to_owned()?),
        false => loop {
            match link::listen() {
                Ok(listener) => break listener,
                Err(_) if bell.wait(Some(Span::millis(500))) => {}
                Err(_) => return Ok(()),
            }
        },
    };
    let mut node = process::node(&format!("freshness_agent_{}", std::process::id()))?;
    freshness_ros::show_parameters(&mut node)?;
    let node = Node::spin(node)?;
    let schedules = Subscription::<Schedule>::new(
        &node,
        topics::SCHEDULE,
        topics::latched_from_all(),
        Some(&bell),
    )?;
    let mut reporter = Reporter::new(&node)?;
    let (sender, received) = sync_channel(1024);
    let events = Events(sender, bell.clone());
    std::thread::spawn(move || accept(&listener, &events));

    let mut clients: HashMap<usize, Arc<UnixStream>> = HashMap::new();
    let (mut connections, mut in_force) = (0, String::new());
    while bell.wait(None) {
        for (message, _) in schedules.drain() {
            let offer = convert::schedule(message).map_err(|cause| cause.to_string());
            let line = serde_json::to_string(&offer)? + "\n";
            clients.retain(|_, stream| tell(stream, &line));
            if offer.is_ok() {
                in_force = line;
            }
        }
        for event in received.try_iter().take(1024) {
            match event {
                Event::Connected(stream) => {
                    connections += 1;
                    tell(&stream, "\n");
                }
                Event::Subscribed(id, stream) if tell(&stream, &in_force) => {
                    drop(clients.insert(id, stream))
                }
                Event::Subscribed(..) => {}
                Event::Reported(batch) => reporter.report(*batch),
                Event::Left(id) => {
                    clients.remove(&id);
                    connections -= 1;
                    if is_on_demand && connections == 0 {
                        return Ok(());
                    }
                }
            }
        }
    }
    Ok(())
}

fn tell(mut stream: &UnixStream, line: &str) -> bool {
    let sent = stream
        .set_write_timeout(Some(WRITE_TIMEOUT))
        .and_then(|()| stream.write_all(line.as_bytes()));
    sent.inspect_err(|_| drop(stream.shutdown(std::net::Shutdown::Both))).is_ok()
}

fn accept(listener: &UnixListener, events: &Events) {
    for (id, stream) in listener.incoming().enumerate() {
        match stream.and_then(link::trusted).map(Arc::new) {
            Ok(stream) => {
                events.send(Event::Connected(stream.clone()));
                let events = events.clone();
                std::thread::spawn(move || serve(id, &stream, &events));
            }
            Err(error) => {
                tracing::warn!("a connection was refused: {error}");
                std::thread::sleep(WRITE_TIMEOUT);
            }
        }
    }
}

fn serve(id: usize, stream: &Arc<UnixStream>, events: &Events) {
    for line in BufReader::new(&**stream).lines().map_while(Result::ok) {
        if line.is_empty() {
            events.send(Event::Subscribed(id, stream.clone()));
        } else if let Ok(batch) = serde_json::from_str(&line) {
            events.send(Event::Reported(batch));
        }
    }
    events.send(Event::Left(id));
}
