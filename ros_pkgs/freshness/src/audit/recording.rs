//! Audits a recording in one pass: one thread reads it, and another measures.

use std::path::Path;
use std::sync::mpsc::sync_channel;

use anyhow::{Result, anyhow};
use freshness_estimate::Settings;
use freshness_os::Namespace;
use freshness_synth::System;
use freshness_time::{Span, Time};

use super::edges::ByMessages;
use super::findings::Audit;
use super::records::Records;
use super::topics::{Topic, is_near};
use crate::bag::{self, JOBS, Order, Parcel, RecordDecoder};
use crate::progress;

/// So many parcels may wait to be measured.
const QUEUE_DEPTH: usize = 16;

struct Recording<'a> {
    system: Option<&'a System>,
    topics: Vec<Topic>,
    edges: Option<ByMessages<'a>>,
    /// The first and the last instant.
    seen: Option<(Time, Time)>,
    decoder: RecordDecoder,
    undecoded: u64,
    records: Records,
}

/// The edges of a system file's `system` are judged too.
pub fn of_recording(
    path: &Path,
    system: Option<&System>,
    settings: Settings,
    namespace: &Namespace,
) -> Result<Audit> {
    let (sender, parcels) = sync_channel(QUEUE_DEPTH);
    let order = if system.is_some() { Order::ByTime } else { Order::AsStored };
    let (warnings, recording) = std::thread::scope(|scope| {
        let measuring = scope.spawn(move || {
            let mut recording = Recording::new(system, settings);
            for parcel in parcels {
                recording.add(&parcel);
            }
            recording
        });
        (bag::read(path, order, namespace, sender, &mut progress::reporter()), measuring.join())
    });
    let warnings = warnings?;
    let recording = recording.map_err(|_| anyhow!("its messages cannot be measured"))?;
    let mut audit = recording.finish(warnings, namespace)?;
    audit.warnings.extend(other_robots(&audit, namespace));
    Ok(Audit { recording: Some(path.display().to_string()), namespace: namespace.clone(), ..audit })
}

/// A recording of a fleet has each robot's job records on a topic of its own.
fn other_robots(audit: &Audit, chosen: &Namespace) -> Option<String> {
    let robots = audit.topics.iter().filter_map(|topic| topic.name.strip_suffix(JOBS));
    let others = robots.filter(|robot| *robot != chosen.as_str());
    let others: Vec<&str> =
        others.map(|robot| if robot.is_empty() { "/" } else { robot }).collect();
    (!others.is_empty() && !audit.has_job_records).then(|| {
        format!("the job records are of {}: choose a robot with --namespace", others.join(" and "))
    })
}

impl<'a> Recording<'a> {
    fn new(system: Option<&'a System>, settings: Settings) -> Self {
        Self {
            system,
            topics: Vec::new(),
            edges: system.map(ByMessages::new),
            seen: None,
            decoder: RecordDecoder::default(),
            undecoded: 0,
            records: Records::new(settings, system),
        }
    }

    fn add(&mut self, parcel: &Parcel) {
        for (name, message_type) in &parcel.topics {
            self.topics.push(Topic::new(name.clone(), message_type.clone()));
            if let Some(edges) = &mut self.edges {
                edges.add_topic(name);
            }
        }
        for &message in &parcel.messages {
            let (from, to) = self.seen.unwrap_or((message.recorded, message.recorded));
            self.seen = Some((from.min(message.recorded), to.max(message.recorded)));
            let seen = self.topics[message.topic].add(message, from.min(message.recorded));
            if let Some(edges) = &mut self.edges {
                edges.add(message.topic, seen);
            }
        }
        for bytes in parcel.job_records() {
            match self.decoder.decode(bytes) {
                Some(batch) => self.records.add(batch),
                None => self.undecoded += 1,
            }
        }
    }

    fn finish(self, mut warnings: Vec<String>, namespace: &Namespace) -> Result<Audit> {
        let (mut audit, by_records) = self.records.finish()?;
        if self.undecoded > 0 {
            warnings.push(format!(
                "{} messages on {namespace}{JOBS} cannot be decoded, and may be from a later Freshness",
                self.undecoded
            ));
        }
        let (from_ns, to_ns) = self.seen.unwrap_or_default();
        if let (Some(system), Some(mut by_messages)) = (self.system, self.edges) {
            // The records may stop before the recording does. Its clock may be a simulated one.
            let end =
                if is_near(to_ns, audit.to_ns) { to_ns.max(audit.to_ns) } else { audit.to_ns };
            let exact = |id| by_records.as_ref()?.finding(id, end);
            let edge =
                |id| exact(id).unwrap_or_else(|| by_messages.finding(id, &self.topics, to_ns));
            audit.edges = (0..system.edges.len()).map(edge).collect();
            audit.graph = audit.graph.or_else(|| Some((system.clone(), Vec::new())));
        }
        for topic in self.topics {
            let period = self.system.and_then(|system| stated_period(system, &topic.name));
            audit.topics.push(topic.finding(period));
        }
        audit.topics.sort_by(|a, b| a.name.cmp(&b.name));
        Ok(Audit { from_ns, to_ns, warnings, ..audit })
    }
}

/// That of a topic's only publisher, if the system file states it.
fn stated_period(system: &System, topic: &str) -> Option<Span> {
    let on_topic = system.edges.iter().filter(|edge| edge.topic.as_deref() == Some(topic));
    let mut producers = on_topic.map(|edge| edge.from);
    let first = producers.next()?;
    let is_stated = !system.tasks[first].period_is_derived && producers.all(|other| other == first);
    is_stated.then_some(system.tasks[first].period)
}
