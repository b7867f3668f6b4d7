//! Audits a recording in one pass. Its job records are decoded and measured on a thread of their own.

use std::collections::HashMap;
use std::path::Path;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};

use anyhow::{Result, anyhow};
use freshness_synth::{Robot, System};
use freshness_time::{Span, Time};

use super::edges::{ByMessages, ByRecords};
use super::findings::Audit;
use super::records::Records;
use super::topics::Topic;
use crate::bag::{self, Channel, Message, Order, RecordDecoder, Sink};
use crate::progress;

const JOBS: &str = "/freshness/jobs";
const JOB_RECORDS: &str = "freshness_msgs/msg/JobRecords";
/// So many messages of job records may wait for their thread.
const QUEUE_DEPTH: usize = 4096;

struct Recording<'a> {
    topics: Vec<Topic>,
    positions: HashMap<String, usize>,
    /// The position of the topic with job records.
    jobs: Option<usize>,
    to_records: SyncSender<Vec<u8>>,
    edges: Option<ByMessages<'a>>,
    /// The first and the last instant.
    seen: Option<(Time, Time)>,
    spare: Vec<u8>,
}

pub fn of_recording(path: &Path, robot: Option<&Robot>, cores: usize) -> Result<Audit> {
    let (to_records, messages) = sync_channel(QUEUE_DEPTH);
    let system = robot.map(|robot| &robot.system);
    let mut recording = Recording {
        topics: Vec::new(),
        positions: HashMap::new(),
        jobs: None,
        to_records,
        edges: system.map(ByMessages::new),
        seen: None,
        spare: Vec::new(),
    };
    let records = Records::new(cores, robot);
    let decoding = std::thread::spawn(move || decode(&messages, records));
    let order = if system.is_some() { Order::ByTime } else { Order::AsStored };
    let mut warnings = bag::read(path, order, &mut recording, &mut progress::reporter())?;

    let Recording { topics, to_records, edges, seen, .. } = recording;
    drop(to_records);
    let (records, undecoded) =
        decoding.join().map_err(|_| anyhow!("its job records cannot be measured"))?;
    let (mut audit, by_records) = records.finish();
    if undecoded > 0 {
        warnings.push(format!("{undecoded} messages on {JOBS} cannot be decoded. Is the recording from a later Freshness?"));
    }
    let (from_ns, to_ns) = seen.unwrap_or_default();
    if let (Some(robot), Some(mut by_messages)) = (robot, edges) {
        let by_records = |id| ByRecords::finding(by_records.as_ref()?, id, audit.to_ns);
        let edge = |id| by_records(id).unwrap_or_else(|| by_messages.finding(id, &topics, to_ns));
        audit.edges = (0..robot.system.edges.len()).map(edge).collect();
        audit.graph = audit.graph.or_else(|| Some((robot.clone(), Vec::new())));
    }
    for topic in topics {
        let period = system.and_then(|system| stated_period(system, &topic.name));
        audit.topics.push(topic.finding(period));
    }
    audit.topics.sort_by(|a, b| a.name.cmp(&b.name));
    Ok(Audit { recording: Some(path.display().to_string()), from_ns, to_ns, warnings, ..audit })
}

/// Gives how many messages could not be decoded.
fn decode(messages: &Receiver<Vec<u8>>, mut records: Records) -> (Records, u64) {
    let (mut decoder, mut undecoded) = (RecordDecoder::default(), 0);
    for bytes in messages {
        match decoder.decode(&bytes) {
            Some(batch) => records.add(batch),
            None => undecoded += 1,
        }
    }
    (records, undecoded)
}

/// That of a topic's only publisher, if the system file states it.
fn stated_period(system: &System, topic: &str) -> Option<Span> {
    let on_topic = system.edges.iter().filter(|edge| edge.topic.as_deref() == Some(topic));
    let mut producers = on_topic.map(|edge| edge.from);
    let first = producers.next()?;
    let is_stated = !system.tasks[first].period_is_derived && producers.all(|other| other == first);
    is_stated.then_some(system.tasks[first].period)
}

impl Sink for Recording<'_> {
    fn channel(&mut self, channel: &Channel) -> usize {
        if let Some(&known) = self.positions.get(channel.topic) {
            return known;
        }
        let position = self.topics.len();
        self.positions.insert(channel.topic.to_owned(), position);
        self.topics.push(Topic::new(channel));
        if (channel.topic, channel.message_type) == (JOBS, JOB_RECORDS) {
            self.jobs = Some(position);
        }
        if let Some(edges) = &mut self.edges {
            edges.add_topic(channel.topic);
        }
        position
    }

    fn message(&mut self, channel: usize, message: Message) {
        let seen = self.topics[channel].add(&message, &mut self.spare);
        let (from, to) = self.seen.unwrap_or((message.recorded, message.recorded));
        self.seen = Some((from.min(message.recorded), to.max(message.recorded)));
        if let Some(edges) = &mut self.edges {
            edges.add(channel, seen);
        }
        if self.jobs == Some(channel) {
            // If that thread has failed, joining it will say so.
            self.to_records.send(message.unpacked(usize::MAX, &mut self.spare).to_vec()).ok();
        }
    }
}
