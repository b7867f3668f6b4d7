//! Cuts each message down to what an audit needs, and hands these on to another thread in parcels.
//!
//! So the thread that reads does little more than read.

use std::collections::HashMap;
use std::sync::mpsc::SyncSender;

use freshness_time::Time;

use super::header::Stamps;
use super::{Channel, Message};

pub const JOBS: &str = "/freshness/jobs";
const JOB_RECORDS: &str = "freshness_msgs/msg/JobRecords";
/// A parcel is sent when it has so many messages, or so many bytes of job records.
const MESSAGES: usize = 4096;
const BYTES: usize = 1 << 17;

#[derive(Default)]
pub struct Parcel {
    /// The name and the type of each topic that is new. They are numbered on from those before.
    pub topics: Vec<(String, String)>,
    pub messages: Vec<Timing>,
    /// The messages on [`JOBS`], one after another, and where each ends.
    jobs: Vec<u8>,
    ends: Vec<usize>,
}

/// The instants of one message.
#[derive(Clone, Copy)]
pub struct Timing {
    pub topic: usize,
    pub recorded: Time,
    pub published: Option<Time>,
    /// Nothing if it has none. An `Err` says why it is of no use.
    pub stamp: Option<Result<Time, &'static str>>,
}

impl Parcel {
    pub fn job_records(&self) -> impl Iterator<Item = &[u8]> {
        let starts = [0].into_iter().chain(self.ends.iter().copied());
        starts.zip(&self.ends).map(|(start, &end)| &self.jobs[start..end])
    }
}

pub struct Packer {
    parcels: SyncSender<Parcel>,
    parcel: Parcel,
    /// Each topic's number, by its name.
    numbers: HashMap<String, usize>,
    stamps: Vec<Stamps>,
    /// The topic with the job records, and its number.
    jobs_name: String,
    jobs: Option<usize>,
    /// Room to unpack a message in.
    spare: Vec<u8>,
}

impl Packer {
    pub fn new(parcels: SyncSender<Parcel>, jobs_name: String) -> Self {
        let (parcel, numbers, stamps, jobs, spare) = Default::default();
        Self { parcels, parcel, numbers, stamps, jobs_name, jobs, spare }
    }

    /// Gives the topic's number. Each file tells of its topics anew.
    pub fn channel(&mut self, channel: &Channel) -> usize {
        if let Some(&known) = self.numbers.get(channel.topic) {
            return known;
        }
        let number = self.stamps.len();
        self.numbers.insert(channel.topic.to_owned(), number);
        self.stamps.push(Stamps::of(channel));
        self.parcel.topics.push((channel.topic.to_owned(), channel.message_type.to_owned()));
        if (channel.topic, channel.message_type) == (self.jobs_name.as_str(), JOB_RECORDS) {
            self.jobs = Some(number);
        }
        number
    }

    pub fn message(&mut self, topic: usize, message: Message) {
        let Message { recorded, published, .. } = message;
        let (parcel, stamp) =
            (&mut self.parcel, self.stamps[topic].read(&message, &mut self.spare));
        parcel.messages.push(Timing { topic, recorded, published, stamp });
        if self.jobs == Some(topic) {
            parcel.jobs.extend_from_slice(message.unpacked(usize::MAX, &mut self.spare));
            parcel.ends.push(parcel.jobs.len());
        }
        if parcel.messages.len() == MESSAGES || parcel.jobs.len() >= BYTES {
            self.send();
        }
    }

    pub fn send(&mut self) {
        let empty = Parcel { messages: Vec::with_capacity(MESSAGES), ..Parcel::default() };
        // If the other thread has failed, that is found out as it is joined.
        self.parcels.send(std::mem::replace(&mut self.parcel, empty)).ok();
    }
}
