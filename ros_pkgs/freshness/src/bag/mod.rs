//! Reads a rosbag2 recording from start to end, with no ROS and in bounded memory.
//!
//! | File | Job |
//! |---|---|
//! | `files` | Finds a recording's files, and their format |
//! | `mcap`, `sqlite` | Pass on the messages of one file |
//! | `header` | Finds a message's stamp |
//! | `parcels` | Hands what counts of each message to the thread that measures |
//! | `records` | Decodes `/freshness/jobs` |

mod files;
mod header;
mod mcap;
mod parcels;
mod records;
mod sqlite;

use std::fs::File;
use std::io::{BufReader, Read};
use std::path::Path;
use std::sync::mpsc::SyncSender;

use anyhow::{Context, Result, bail};
use files::{Part, Storage};
use freshness_os::Namespace;
use freshness_synth::Progress;
use freshness_time::Time;
use parcels::Packer;
pub use parcels::{JOBS, Parcel, Timing};
pub use records::RecordDecoder;

/// A message that rosbag2 has compressed by itself begins with this, and so does such a file.
const ZSTD_MAGIC: &[u8] = b"\x28\xb5\x2f\xfd";
/// No message is longer. A length beyond it is damage, and must not be allocated.
const LONGEST_RECORD: usize = 1 << 30;

/// What a recording says of a topic.
struct Channel<'a> {
    topic: &'a str,
    message_type: &'a str,
    /// The text of its `.msg` file. Older recordings have none.
    definition: Option<&'a str>,
    is_cdr: bool,
}

struct Message<'a> {
    /// When the recorder got it.
    recorded: Time,
    /// The middleware's source timestamp, which MCAP files have from Jazzy on.
    published: Option<Time>,
    bytes: &'a [u8],
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Order {
    /// The quickest. Each topic's own messages are still in order.
    AsStored,
    /// All topics together, if the file has an index.
    ByTime,
}

/// How a file ended.
enum End {
    Whole,
    CutOff,
    /// With what went wrong.
    Damaged(String),
}

/// What a reader of one file needs.
struct Reading<'a> {
    packer: &'a mut Packer,
    order: Order,
    /// Takes the share of the file that has been read.
    on_progress: &'a mut dyn FnMut(f64),
}

/// Gives the warnings. Only the job records of `robot` are read.
pub fn read(
    path: &Path,
    order: Order,
    robot: &Namespace,
    parcels: SyncSender<Parcel>,
    on_progress: &mut impl FnMut(Progress),
) -> Result<Vec<String>> {
    let (mut warnings, packer) = (Vec::new(), &mut Packer::new(parcels, robot.qualify(JOBS)));
    let parts = files::find(path, &mut warnings)?;
    let (total, mut done) = (parts.iter().map(|part| part.size).sum::<u64>().max(1) as f64, 0.0);
    for part in &parts {
        let on_progress = &mut |share: f64| {
            let percent = (100.0 * (done + share * part.size as f64) / total) as u64;
            on_progress(Progress { stage: "Reading the recording", percent });
        };
        let name = part.path.display();
        let end = read_part(part, Reading { packer, order, on_progress })
            .with_context(|| format!("{name} cannot be read"))?;
        match end {
            End::Whole => {}
            End::CutOff => {
                warnings.push(format!("{name} was cut off, and is read as far as it goes"))
            }
            End::Damaged(why) => bail!("{name} is damaged: {why}"),
        }
        done += part.size as f64;
    }
    packer.send();
    Ok(warnings)
}

fn read_part(part: &Part, reading: Reading) -> Result<End> {
    match (part.storage, part.is_compressed) {
        (Storage::CutOff, _) => Ok(End::CutOff),
        (Storage::Mcap, false) => mcap::read(File::open(&part.path)?, reading),
        (Storage::Sqlite, false) => sqlite::read(&part.path, reading),
        (storage, true) => {
            // Both formats are read by seeking, which a compressed stream does not allow.
            let (unpacked, is_whole) = unpack(&part.path).context("it cannot be unpacked")?;
            let end = match storage {
                Storage::Sqlite => sqlite::read(unpacked.path(), reading)?,
                _ => mcap::read(unpacked.reopen()?, reading)?,
            };
            Ok(if is_whole { end } else { End::CutOff })
        }
    }
}

/// Gives a temporary file, and whether the stream was whole.
fn unpack(path: &Path) -> Result<(tempfile::NamedTempFile, bool)> {
    let mut unpacked = tempfile::NamedTempFile::new()?;
    let mut stream = zstd::Decoder::with_buffer(BufReader::new(File::open(path)?))?;
    let is_whole = match std::io::copy(&mut stream, &mut unpacked) {
        Ok(_) => true,
        Err(error) if error.kind() == std::io::ErrorKind::UnexpectedEof => false,
        Err(error) => return Err(error.into()),
    };
    Ok((unpacked, is_whole))
}

impl Message<'_> {
    /// At least its first `length` bytes, if it has so many. `spare` holds them if they were compressed.
    fn unpacked<'a>(&'a self, length: usize, spare: &'a mut Vec<u8>) -> &'a [u8] {
        if !self.bytes.starts_with(ZSTD_MAGIC) {
            return self.bytes;
        }
        spare.clear();
        let limit = length.min(LONGEST_RECORD) as u64;
        // What cannot be unpacked is then a message that ends too soon.
        if let Ok(stream) = zstd::Decoder::with_buffer(self.bytes) {
            stream.take(limit).read_to_end(spare).ok();
        }
        spare
    }
}
