//! Decodes `freshness_msgs/JobRecords` from CDR, straight into the types that the audit works with.
//!
//! A release adds fields only at the end of a message. But these messages are nested, so each release
//! has a [`Layout`] of its own, and a recording does not always say which.

use std::collections::HashSet;
use std::sync::Arc;

use freshness_time::{Span, Time};
use freshness_wire::{
    Access, AccessKind, Batch, Callback, CallbackKind, Endpoint, EndpointKind, Header, Job,
    Observation, Sample, Source,
};

/// More names than this are not shared, so that no recording can fill the memory with them.
const MAX_NAMES: usize = 10_000;
/// A message may be padded to a multiple of four bytes.
const MAX_PADDING: usize = 3;

// In the order of the messages' constants.
const KINDS: [CallbackKind; 6] = [
    CallbackKind::Callback,
    CallbackKind::RateLoop,
    CallbackKind::GridLoop,
    CallbackKind::FreeLoop,
    CallbackKind::Publisher,
    CallbackKind::Worker,
];
const SOURCES: [Source; 6] = [
    Source::Stored,
    Source::Declared,
    Source::Polled,
    Source::Tf,
    Source::TfAhead,
    Source::Service,
];
const ACCESS_KINDS: [AccessKind; 4] =
    [AccessKind::Lock, AccessKind::ReadLock, AccessKind::Notify, AccessKind::Wake];
const ENDPOINT_KINDS: [EndpointKind; 3] =
    [EndpointKind::Publisher, EndpointKind::Subscription, EndpointKind::Service];
const OBSERVATIONS: [Observation; 4] = [
    Observation::Observed,
    Observation::EndsUnseen,
    Observation::WorksElsewhere,
    Observation::OnlyPublishing,
];

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Layout {
    First,
    /// It adds kinds of callbacks, observations, threads and publishers.
    Second,
    /// It adds what is seen inside a process.
    Third,
}

#[derive(Default)]
pub struct RecordDecoder {
    /// Of tasks and topics. Each job repeats them.
    names: HashSet<Arc<str>>,
}

impl RecordDecoder {
    /// Nothing unless the bytes are exactly one message, of a layout that is known.
    pub fn decode(&mut self, bytes: &[u8]) -> Option<Batch> {
        let (&[0, encoding @ (0 | 1), _, _], body) = bytes.split_first_chunk()? else {
            return None;
        };
        [Layout::Third, Layout::Second, Layout::First].into_iter().find_map(|layout| {
            let names = &mut self.names;
            let mut cursor =
                Cursor { body, position: 0, is_big_endian: encoding == 0, layout, names };
            cursor.batch().filter(|_| body.len() - cursor.position <= MAX_PADDING)
        })
    }
}

struct Cursor<'a> {
    body: &'a [u8],
    position: usize,
    is_big_endian: bool,
    layout: Layout,
    names: &'a mut HashSet<Arc<str>>,
}

/// The messages. Each struct's fields are written in the order in which they come.
impl Cursor<'_> {
    fn batch(&mut self) -> Option<Batch> {
        let (node, instance, first_sequence) = (self.string()?, self.u64()?, self.u64()?);
        let (schedule_id, use_sim_time) = (self.u64()?, self.flag()?);
        let (callbacks, notices) = (self.list(Self::callback)?, self.list(Self::string)?);
        let jobs = self.list(Self::job)?;
        let outputs_elsewhere = self.since(Layout::Second, |cursor| cursor.list(Self::string))?;
        let process = self.since(Layout::Third, Self::u64)?;
        let endpoints = self.since(Layout::Third, |cursor| cursor.list(Self::endpoint))?;
        let header = Header {
            node,
            instance,
            schedule_id,
            use_sim_time,
            callbacks,
            notices,
            outputs_elsewhere,
            process,
            endpoints,
        };
        Some(Batch { header, first_sequence, jobs, phases: Vec::new() })
    }

    fn callback(&mut self) -> Option<Callback> {
        Some(Callback {
            name: self.string()?,
            topic: self.string()?,
            period: self.span()?,
            outputs: self.list(Self::string)?,
            kind: self.since(Layout::Second, |cursor| cursor.one_of(&KINDS))?,
        })
    }

    fn job(&mut self) -> Option<Job> {
        Some(Job {
            task: self.name()?,
            gated: self.flag()?,
            release: self.time()?,
            start: self.time()?,
            finish: self.time()?,
            system_start: self.time()?,
            system_finish: self.time()?,
            skipped: self.u32()?,
            input_missing: self.flag()?,
            inputs: self.list(Self::sample)?,
            observation: self.since(Layout::Second, |cursor| cursor.one_of(&OBSERVATIONS))?,
            dropped: self.since(Layout::Second, Self::u32)?,
            blocked: self.since(Layout::Second, Self::span)?,
            thread: self.since(Layout::Second, Self::u64)?,
            published_nothing: self.since(Layout::Second, Self::flag)?,
            publishes: self.since(Layout::Third, |cursor| cursor.list(Self::time))?,
            accesses: self.since(Layout::Third, |cursor| cursor.list(Self::access))?,
            awaited: self.since(Layout::Third, Self::span)?,
            tf_poll: self.since(Layout::Third, Self::span)?,
        })
    }

    fn access(&mut self) -> Option<Access> {
        Some(Access { object: self.u64()?, kind: self.one_of(&ACCESS_KINDS)?, at: self.time()? })
    }

    fn endpoint(&mut self) -> Option<Endpoint> {
        let (name, kind) = (self.string()?, self.one_of(&ENDPOINT_KINDS)?);
        Some(Endpoint { name, kind, message_type: self.string()? })
    }

    fn sample(&mut self) -> Option<Sample> {
        Some(Sample {
            topic: self.name()?,
            published: self.time()?,
            received: self.time()?,
            publisher: self.since(Layout::Second, Self::u64)?,
            received_is_upper_bound: self.since(Layout::Second, Self::flag)?,
            source: self.since(Layout::Third, |cursor| cursor.one_of(&SOURCES))?,
            frames: self.since(Layout::Third, |cursor| cursor.list(Self::name))?.try_into().ok(),
            needed: self.since(Layout::Third, Self::time)?,
        })
    }

    /// A field that no earlier layout has.
    fn since<T: Default>(
        &mut self,
        layout: Layout,
        read: impl FnOnce(&mut Self) -> Option<T>,
    ) -> Option<T> {
        if self.layout < layout { Some(T::default()) } else { read(self) }
    }
}

/// CDR's own types.
impl<'a> Cursor<'a> {
    /// A number is aligned to its size. Its bytes are given with the lowest first.
    fn number<const N: usize>(&mut self) -> Option<[u8; N]> {
        let start = self.position.next_multiple_of(N);
        let mut bytes = *self.body.get(start..)?.first_chunk::<N>()?;
        self.position = start + N;
        if self.is_big_endian {
            bytes.reverse();
        }
        Some(bytes)
    }

    fn u32(&mut self) -> Option<u32> {
        self.number().map(u32::from_le_bytes)
    }

    fn u64(&mut self) -> Option<u64> {
        self.number().map(u64::from_le_bytes)
    }

    fn time(&mut self) -> Option<Time> {
        self.number().map(i64::from_le_bytes).map(Time::from_nanos)
    }

    fn span(&mut self) -> Option<Span> {
        Some((self.time()? - Time::ZERO).clamp(Span::ZERO, Span::LIMIT))
    }

    fn one_of<T: Copy>(&mut self, values: &[T]) -> Option<T> {
        let [position] = self.number()?;
        values.get(usize::from(position)).copied()
    }

    fn flag(&mut self) -> Option<bool> {
        self.one_of(&[false, true])
    }

    fn text(&mut self) -> Option<&'a str> {
        let length = self.u32()? as usize;
        let bytes = self.body[self.position..].get(..length)?;
        self.position += length;
        str::from_utf8(bytes.strip_suffix(&[0])?).ok()
    }

    fn string(&mut self) -> Option<String> {
        self.text().map(String::from)
    }

    fn name(&mut self) -> Option<Arc<str>> {
        let text = self.text()?;
        if let Some(known) = self.names.get(text) {
            return Some(known.clone());
        }
        let name: Arc<str> = text.into();
        if self.names.len() < MAX_NAMES {
            self.names.insert(name.clone());
        }
        Some(name)
    }

    fn list<T>(&mut self, element: impl Fn(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        let count = self.u32()? as usize;
        // A damaged count must not be allocated.
        let mut list = Vec::with_capacity(count.min(256));
        for _ in 0..count {
            list.push(element(self)?);
        }
        Some(list)
    }
}
