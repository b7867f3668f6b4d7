//! Two threads that talk to the host's agent, so that no callback has to.
//!
//! One receives schedules and phases, and the other sends job records and does the chores.
//! [`link`] has the protocol.

use std::io::{BufRead, BufReader, Write};
use std::os::unix::net::UnixStream;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use freshness_gate::journal;
use freshness_os::{Namespace, link};
use freshness_wire::News;

use crate::bypass::warn;
use crate::registry::{self, with_registry};
use crate::{libraries, timers};

const RETRY: Duration = Duration::from_millis(250);
/// After so many tries, the user is told.
const TRIES_BEFORE_WARNING: u32 = 20;

/// The latest connection, which the receiving thread makes and both use.
type Connection = Arc<Mutex<Option<Arc<UnixStream>>>>;

/// Gives the end of the journal that the nodes write to.
pub fn start() -> journal::Writer {
    let (writer, reader) = journal::new();
    let connection = Connection::default();
    let shared = connection.clone();
    let robot = Namespace::of_process();
    spawn(move || receive_schedules(&shared, &robot));
    spawn(move || send_records(&connection, reader));
    writer
}

fn spawn(work: impl FnOnce() + Send + 'static) {
    let thread = std::thread::Builder::new().name("freshness".into()).spawn(|| {
        freshness_os::block_signals();
        freshness_os::run_in_background();
        work();
    });
    if let Err(error) = thread {
        warn(&format!("this process is not gated: no thread could be started: {error}"));
    }
}

fn receive_schedules(connection: &Connection, robot: &Namespace) {
    registry::wait_until_made();
    for tries in 1.. {
        match subscribe(robot) {
            Ok(stream) => {
                if let Ok(mut latest) = connection.lock() {
                    *latest = Some(stream.clone());
                }
                read_until_closed(&stream);
            }
            Err(error) if tries == TRIES_BEFORE_WARNING => {
                warn(&format!("there is no freshness_agent, so nothing is reported: {error}"));
            }
            Err(_) => {}
        }
        std::thread::sleep(RETRY);
    }
}

fn subscribe(robot: &Namespace) -> std::io::Result<Arc<UnixStream>> {
    let mut stream = link::connect(robot)?;
    stream.write_all(b"\n")?;
    Ok(Arc::new(stream))
}

fn read_until_closed(stream: &UnixStream) {
    for line in BufReader::new(stream).lines().map_while(Result::ok) {
        if let Ok(news) = serde_json::from_str::<News>(&line) {
            with_registry(|registry| registry.hear(&news));
        }
    }
}

/// With no agent, records are dropped, and the monitor counts them from the gap.
fn send_records(connection: &Connection, mut reader: journal::Reader) {
    while let Some(batches) = reader.wait() {
        for batch in batches {
            let stream = connection.lock().ok().and_then(|latest| latest.clone());
            if let (Some(stream), Ok(line)) = (stream, serde_json::to_string(&batch)) {
                (&*stream).write_all((line + "\n").as_bytes()).ok();
            }
        }
        do_chores();
    }
}

/// What must happen even while no node does anything, and what no job should spend time on.
fn do_chores() {
    libraries::scan_if_outdated();
    with_registry(|registry| {
        timers::retire_cancelled(registry);
        registry.nodes.values_mut().for_each(|node| node.gates.report_header());
    });
}
