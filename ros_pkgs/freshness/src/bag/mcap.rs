//! Reads an MCAP file through the `mcap` crate, one chunk at a time.

use std::collections::HashMap;
use std::fs::File;
use std::io::{BufReader, Read, Seek, SeekFrom};

use anyhow::Result;
use freshness_time::Time;
use mcap::records::{MessageHeader, Record, op};
use mcap::sans_io::indexed_reader::{IndexedReadEvent, IndexedReader, IndexedReaderOptions};
use mcap::sans_io::linear_reader::{LinearReadEvent, LinearReader, LinearReaderOptions};
use mcap::sans_io::summary_reader::{SummaryReadEvent, SummaryReader, SummaryReaderOptions};
use mcap::{McapError, McapResult, Schema, Summary};

use super::{Channel, End, LONGEST_RECORD, Message, Order, Packer, Reading};

const BUFFER: usize = 1 << 16;
const BYTES_BETWEEN_PROGRESS: u64 = 1 << 20;

/// The packer's number for each of the file's channels.
#[derive(Default)]
struct Channels(Vec<Option<usize>>);

pub fn read(mut file: File, mut reading: Reading) -> Result<End> {
    let size = file.metadata()?.len();
    let index = if reading.order == Order::ByTime { index_of(&mut file, size) } else { None };
    let is_closed = ends_with_magic(&mut file).unwrap_or(false);
    file.rewind()?;
    let result = match index {
        Some(summary) => read_by_time(file, &summary, &mut reading),
        None => read_as_stored(file, size, &mut reading),
    };
    match result {
        Ok(()) => Ok(End::Whole),
        Err(McapError::Io(error)) => Err(error.into()),
        Err(error @ McapError::UnsupportedCompression(_)) => Err(error.into()),
        // After a loss of power, the last blocks of a file may hold anything.
        Err(_) if !is_closed => Ok(End::CutOff),
        Err(error) => Ok(End::Damaged(first_line(&error))),
    }
}

/// The writer puts it there last.
fn ends_with_magic(file: &mut File) -> std::io::Result<bool> {
    let mut end = Vec::new();
    let position = file.seek(SeekFrom::End(-(mcap::MAGIC.len() as i64)))?;
    file.read_to_end(&mut end)?;
    Ok(position > 0 && end == mcap::MAGIC)
}

/// The crate's parse errors go on with a backtrace.
fn first_line(error: &McapError) -> String {
    error.to_string().lines().next().unwrap_or_default().to_owned()
}

/// This needs no summary, which a recording that was cut off does not have.
fn read_as_stored(file: File, size: u64, reading: &mut Reading) -> McapResult<()> {
    let options = LinearReaderOptions::default()
        .with_record_length_limit(LONGEST_RECORD)
        .with_validate_chunk_crcs(true);
    let (mut reader, mut file) =
        (LinearReader::new_with_options(options), BufReader::with_capacity(BUFFER, file));
    let (mut schemas, mut channels) = (HashMap::new(), Channels::default());
    let (mut position, mut next_progress) = (0, 0);
    while let Some(event) = reader.next_event() {
        let (opcode, bytes) = match event? {
            LinearReadEvent::Record { opcode, data } => (opcode, data),
            LinearReadEvent::ReadRequest(wanted) => {
                // Room for a damaged length is not made, if the file is not that long.
                let room = wanted.min((size - position.min(size)) as usize + 1);
                let count = file.read(reader.insert(room))?;
                reader.notify_read(count);
                position += count as u64;
                if position >= next_progress {
                    (reading.on_progress)(position as f64 / size as f64);
                    next_progress = position + BYTES_BETWEEN_PROGRESS;
                }
                continue;
            }
        };
        if ![op::MESSAGE, op::CHANNEL, op::SCHEMA].contains(&opcode) {
            continue;
        }
        match mcap::parse_record(opcode, bytes)? {
            Record::Message { header, data } => channels.pass_on(&header, &data, reading.packer)?,
            Record::Schema { header, data } => {
                let (id, name, encoding) = (header.id, header.name, header.encoding);
                schemas.insert(id, Schema { id, name, encoding, data: data.into_owned().into() });
            }
            Record::Channel(channel) => {
                let (topic, encoding) = (&channel.topic, &channel.message_encoding);
                channels.add(
                    channel.id,
                    topic,
                    encoding,
                    schemas.get(&channel.schema_id),
                    reading.packer,
                );
            }
            _ => {}
        }
    }
    Ok(())
}

/// The summary, if the file has one that can be read, with its chunks and channels.
fn index_of(file: &mut File, size: u64) -> Option<Summary> {
    let options = SummaryReaderOptions::default()
        .with_file_size(size)
        .with_record_length_limit(LONGEST_RECORD);
    let mut reader = SummaryReader::new_with_options(options);
    while let Some(event) = reader.next_event() {
        match event.ok()? {
            SummaryReadEvent::ReadRequest(wanted) => {
                let count = file.read(reader.insert(wanted)).ok()?;
                reader.notify_read(count);
            }
            SummaryReadEvent::SeekRequest(to) => reader.notify_seeked(file.seek(to).ok()?),
        }
    }
    reader
        .finish()
        .filter(|summary| !summary.chunk_indexes.is_empty() && !summary.channels.is_empty())
}

fn read_by_time(mut file: File, summary: &Summary, reading: &mut Reading) -> McapResult<()> {
    let mut channels = Channels::default();
    for channel in summary.channels.values() {
        let (topic, encoding) = (&channel.topic, &channel.message_encoding);
        channels.add(channel.id, topic, encoding, channel.schema.as_deref(), reading.packer);
    }
    let options = IndexedReaderOptions::new().with_record_length_limit(LONGEST_RECORD);
    let mut reader = IndexedReader::new_with_options(summary, options)?;
    let (mut chunk, mut chunks_read) = (Vec::new(), 0.0);
    while let Some(event) = reader.next_event() {
        match event? {
            IndexedReadEvent::Message { header, data } => {
                channels.pass_on(&header, data, reading.packer)?
            }
            IndexedReadEvent::ReadChunkRequest { offset, length } => {
                chunk.resize(length, 0);
                file.seek(SeekFrom::Start(offset))?;
                file.read_exact(&mut chunk)?;
                reader.insert_chunk_record_data(offset, &chunk)?;
                chunks_read += 1.0;
                (reading.on_progress)(chunks_read / summary.chunk_indexes.len() as f64);
            }
        }
    }
    Ok(())
}

impl Channels {
    fn add(
        &mut self,
        id: u16,
        topic: &str,
        encoding: &str,
        schema: Option<&Schema>,
        packer: &mut Packer,
    ) {
        let as_msg_file = schema.filter(|schema| schema.encoding == "ros2msg");
        let number = packer.channel(&Channel {
            topic,
            message_type: schema.map_or("", |schema| &schema.name),
            definition: as_msg_file.and_then(|schema| str::from_utf8(&schema.data).ok()),
            is_cdr: encoding == "cdr",
        });
        self.0.resize(self.0.len().max(usize::from(id) + 1), None);
        self.0[usize::from(id)] = Some(number);
    }

    fn pass_on(&self, header: &MessageHeader, bytes: &[u8], packer: &mut Packer) -> McapResult<()> {
        let Some(&Some(channel)) = self.0.get(usize::from(header.channel_id)) else {
            return Err(McapError::UnknownChannel(header.sequence, header.channel_id));
        };
        let time = |nanos: u64| Time::from_nanos(nanos.try_into().unwrap_or(i64::MAX));
        // A writer that does not know the time of publishing repeats the other, or leaves it out.
        let is_known = ![0, header.log_time].contains(&header.publish_time);
        let published = is_known.then(|| time(header.publish_time));
        packer.message(channel, Message { recorded: time(header.log_time), published, bytes });
        Ok(())
    }
}
