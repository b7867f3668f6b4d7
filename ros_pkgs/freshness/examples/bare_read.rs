//! Reads each message of one MCAP or SQLite file, and does nothing with it.
//!
//! It is the peer of `freshness audit --bag` in the benchmarks, and uses the same crates.

use std::fs::File;
use std::io::{BufReader, Read};

use anyhow::{Context, Result};
use mcap::records::Record;
use mcap::sans_io::linear_reader::{LinearReadEvent, LinearReader};
use rusqlite::{Connection, OpenFlags};

fn main() -> Result<()> {
    let path = std::env::args().nth(1).context("usage: bare_read FILE")?;
    let bytes = if path.ends_with(".mcap") { read_mcap(&path)? } else { read_sqlite(&path)? };
    println!("{bytes} bytes of messages");
    Ok(())
}

fn read_mcap(path: &str) -> Result<usize> {
    let mut file = BufReader::with_capacity(1 << 16, File::open(path)?);
    let (mut reader, mut bytes) = (LinearReader::new(), 0);
    while let Some(event) = reader.next_event() {
        match event? {
            LinearReadEvent::ReadRequest(wanted) => {
                let count = file.read(reader.insert(wanted))?;
                reader.notify_read(count);
            }
            LinearReadEvent::Record { opcode: opcode @ mcap::records::op::MESSAGE, data } => {
                if let Record::Message { data, .. } = mcap::parse_record(opcode, data)? {
                    bytes += data.len();
                }
            }
            LinearReadEvent::Record { .. } => {}
        }
    }
    Ok(bytes)
}

fn read_sqlite(path: &str) -> Result<usize> {
    let flags = OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_NO_MUTEX;
    let database = Connection::open_with_flags(path, flags)?;
    let mut query = database.prepare("SELECT topic_id, timestamp, data FROM messages")?;
    let (mut rows, mut bytes) = (query.query([])?, 0);
    while let Some(row) = rows.next()? {
        std::hint::black_box((row.get::<_, i64>(0)?, row.get::<_, i64>(1)?));
        bytes += row.get_ref(2)?.as_blob()?.len();
    }
    Ok(bytes)
}
