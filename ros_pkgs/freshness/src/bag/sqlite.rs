//! Reads a SQLite file through `rusqlite`. Nothing is written to it.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::Read;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use anyhow::{Result, bail};
use freshness_time::Time;
use rusqlite::{Connection, ErrorCode, OpenFlags};

use super::files::METADATA;
use super::{Channel, End, Message, Order, Packer, Reading};

const ROWS_BETWEEN_PROGRESS: u64 = 64;

pub fn read(path: &Path, mut reading: Reading) -> Result<End> {
    let is_cut_off = is_shorter_than_it_says(path)?;
    // What is left of an index may end well before the messages do.
    let order = if is_cut_off { Order::AsStored } else { reading.order };
    let size = path.metadata()?.len();
    let result =
        open(path).and_then(|database| read_messages(&database, order, size, &mut reading));
    match result {
        _ if is_cut_off => Ok(End::CutOff),
        Ok(()) => Ok(End::Whole),
        // A recorder writes the metadata last. Without that, it may have been killed as it wrote here.
        Err(error) if is_damage(&error) && !path.with_file_name(METADATA).exists() => {
            Ok(End::CutOff)
        }
        Err(error) if is_damage(&error) => Ok(End::Damaged(error.to_string())),
        Err(error) if error.to_string().starts_with("no such") => {
            bail!("it is a SQLite database, but no rosbag2 recording: {error}")
        }
        Err(error) => Err(error.into()),
    }
}

fn is_damage(error: &rusqlite::Error) -> bool {
    matches!(error.sqlite_error_code(), Some(ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase))
}

/// The header has the size of a page and their number: <https://sqlite.org/fileformat2.html>.
fn is_shorter_than_it_says(path: &Path) -> std::io::Result<bool> {
    let (mut file, mut header) = (File::open(path)?, [0; 32]);
    if file.read_exact(&mut header).is_err() {
        return Ok(true);
    }
    let page_size = match u16::from_be_bytes([header[16], header[17]]) {
        1 => 65_536,
        size => u64::from(size),
    };
    let pages = u32::from_be_bytes([header[28], header[29], header[30], header[31]]);
    Ok(file.metadata()?.len() < page_size * u64::from(pages))
}

fn open(path: &Path) -> rusqlite::Result<Connection> {
    // A recorder that was killed may have left its last messages in a write-ahead log. Without one,
    // the file is opened as immutable, which works on a read-only disk too.
    let mut log = path.as_os_str().to_owned();
    log.push("-wal");
    let has_log = std::fs::metadata(log).is_ok_and(|log| log.len() > 0);
    let escaped: String =
        path.as_os_str().as_bytes().iter().map(|byte| format!("%{byte:02x}")).collect();
    let flags = OpenFlags::SQLITE_OPEN_READ_ONLY
        | OpenFlags::SQLITE_OPEN_URI
        | OpenFlags::SQLITE_OPEN_NO_MUTEX;
    let address = format!("file:{escaped}?immutable={}", !has_log);
    let database = Connection::open_with_flags(address, flags)?;
    // SQLite otherwise refuses all of a file that is shorter than its header says.
    database.pragma_update(None, "writable_schema", true)?;
    Ok(database)
}

fn read_messages(
    database: &Connection,
    order: Order,
    size: u64,
    reading: &mut Reading,
) -> rusqlite::Result<()> {
    let channels = channels(database, reading.packer)?;
    let mut query = database.prepare(match order {
        Order::AsStored => "SELECT topic_id, timestamp, data FROM messages",
        Order::ByTime => "SELECT topic_id, timestamp, data FROM messages ORDER BY timestamp",
    })?;
    let last_row = database.query_row("SELECT max(rowid) FROM messages", [], |row| row.get(0));
    let last_row: Option<f64> = last_row.ok();
    let mut rows = query.query([])?;
    let (mut rows_read, mut bytes_read) = (0, 0);
    while let Some(row) = rows.next()? {
        let bytes = row.get_ref(2)?.as_bytes_or_null()?.unwrap_or_default();
        if let Some(&channel) = channels.get(&row.get(0)?) {
            let recorded = Time::from_nanos(row.get(1)?);
            reading.packer.message(channel, Message { recorded, published: None, bytes });
        }
        (rows_read, bytes_read) = (rows_read + 1, bytes_read + bytes.len());
        if rows_read % ROWS_BETWEEN_PROGRESS == 0 {
            let by_bytes = bytes_read as f64 / size as f64;
            (reading.on_progress)(
                last_row.map_or(by_bytes, |last| rows_read as f64 / last).min(1.0),
            );
        }
    }
    Ok(())
}

/// The packer's number for each topic's id.
fn channels(database: &Connection, packer: &mut Packer) -> rusqlite::Result<BTreeMap<i64, usize>> {
    // Recordings from before Iron have no such table.
    let definition_of = |message_type: &str| {
        let query = "SELECT encoded_message_definition FROM message_definitions \
                     WHERE topic_type = ?1 AND encoding = 'ros2msg'";
        database.query_row(query, [message_type], |row| row.get::<_, String>(0)).ok()
    };
    let mut query = database.prepare("SELECT id, name, type, serialization_format FROM topics")?;
    let mut rows = query.query([])?;
    let mut channels = BTreeMap::new();
    while let Some(row) = rows.next()? {
        let (id, topic, message_type, format): (i64, String, String, String) = row.try_into()?;
        let number = packer.channel(&Channel {
            topic: &topic,
            message_type: &message_type,
            definition: definition_of(&message_type).as_deref(),
            is_cdr: format == "cdr",
        });
        channels.insert(id, number);
    }
    Ok(channels)
}
