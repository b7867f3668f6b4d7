//! Two threads that talk to the agent, so that no callback has to.

use std::io::{BufRead, BufReader, Write};
use std::os::unix::net::UnixStream;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use freshness_gate::{Schedule, journal};

const RETRY: Duration = Duration::from_millis(250);
/// After so many tries, the user is told.
const PATIENT_TRIES: u32 = 20;

/// A schedule, or why one was refused.
pub type Offer = Result<Arc<Schedule>, String>;
type Connection = Arc<Mutex<Option<Arc<UnixStream>>>>;

/// Gives the end of the journal that the nodes write to.
pub fn start() -> journal::Writer {
    let (journal, reader) = journal::new();
    let connection = Connection::default();
    let shared = connection.clone();
    spawn(move || receive(&shared));
    spawn(move || send(&connection, reader));
    journal
}

fn spawn(work: impl FnOnce() + Send + 'static) {
    let thread = std::thread::Builder::new().name("freshness".into()).spawn(|| {
        freshness_os::block_signals();
        freshness_os::give_way();
        work();
    });
    if let Err(error) = thread {
        crate::say(&format!("this process is not gated: no thread could be started: {error}"));
    }
}

fn receive(connection: &Connection) {
    crate::REGISTRY.wait();
    for tries in 1.. {
        match freshness_os::link::connect()
            .and_then(|stream| (&stream).write_all(b"\n").map(|()| Arc::new(stream)))
        {
            Ok(stream) => {
                connection.lock().into_iter().for_each(|mut it| *it = Some(stream.clone()));
                let lines = BufReader::new(&*stream).lines().map_while(Result::ok);
                for offer in lines.filter_map(|line| serde_json::from_str::<Offer>(&line).ok()) {
                    crate::update(|registry| registry.offer(offer));
                }
            }
            Err(error) if tries == PATIENT_TRIES => {
                crate::say(&format!(
                    "there is no freshness_agent, so nothing is reported: {error}"
                ));
            }
            Err(_) => {}
        }
        std::thread::sleep(RETRY);
    }
}

/// With no agent, records are dropped, and the monitor counts them from the gap.
fn send(connection: &Connection, mut reader: journal::Reader) {
    for batch in std::iter::from_fn(|| reader.wait()).flatten() {
        let stream = connection.lock().ok().and_then(|it| it.clone());
        if let (Some(stream), Ok(line)) = (stream, serde_json::to_string(&batch)) {
            (&*stream).write_all((line + "\n").as_bytes()).ok();
        }
    }
}
