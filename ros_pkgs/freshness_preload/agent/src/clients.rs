//! The processes that are connected to the agent. Each is read by a thread of its own, which turns
//! its lines into events for the main thread.

use std::io::{BufRead, BufReader, Write};
use std::net::Shutdown;
use std::os::unix::net::{UnixListener, UnixStream};
use std::sync::Arc;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::time::Duration;

use freshness_os::link;
use freshness_ros::GuardCondition;
use freshness_wire::Batch;

/// How many events may wait for the main thread.
pub const QUEUE: usize = 1024;
/// A client that does not read for this long is dropped. It connects again when it can.
const WRITE_TIMEOUT: Duration = Duration::from_millis(100);

#[derive(Clone)]
pub struct Client {
    pub id: usize,
    stream: Arc<UnixStream>,
}

/// In the order in which they come from one client.
pub enum Event {
    Connected(Client),
    /// It has made a node, and wants schedules.
    Subscribed(Client),
    Reported(Box<Batch>),
    Left(Client),
}

#[derive(Clone)]
struct Events {
    sender: SyncSender<Event>,
    guard: GuardCondition,
}

/// Accepts clients from now on. Each event triggers the guard condition.
pub fn serve(listener: UnixListener, guard: &GuardCondition) -> Receiver<Event> {
    let (sender, receiver) = sync_channel(QUEUE);
    let events = Events { sender, guard: guard.clone() };
    std::thread::spawn(move || accept(&listener, &events));
    receiver
}

fn accept(listener: &UnixListener, events: &Events) {
    for (id, stream) in listener.incoming().enumerate() {
        match stream.and_then(link::trusted) {
            Ok(stream) => {
                let client = Client { id, stream: Arc::new(stream) };
                events.send(Event::Connected(client.clone()));
                let events = events.clone();
                std::thread::spawn(move || client.read_until_closed(&events));
            }
            Err(error) => {
                tracing::warn!("a connection was refused: {error}");
                std::thread::sleep(WRITE_TIMEOUT);
            }
        }
    }
}

impl Client {
    /// A failure closes the connection, since half a line may have been written.
    pub fn send(&self, line: &str) -> std::io::Result<()> {
        let sent = self.write(line);
        if sent.is_err() {
            self.stream.shutdown(Shutdown::Both).ok();
        }
        sent
    }

    fn write(&self, line: &str) -> std::io::Result<()> {
        self.stream.set_write_timeout(Some(WRITE_TIMEOUT))?;
        (&*self.stream).write_all(line.as_bytes())
    }

    fn read_until_closed(self, events: &Events) {
        for line in BufReader::new(&*self.stream).lines().map_while(Result::ok) {
            if line.is_empty() {
                events.send(Event::Subscribed(self.clone()));
            } else if let Ok(batch) = serde_json::from_str(&line) {
                events.send(Event::Reported(batch));
            }
        }
        events.send(Event::Left(self));
    }
}

impl Events {
    fn send(&self, event: Event) {
        self.sender.send(event).ok();
        self.guard.trigger();
    }
}
