//! An edge's ages where there are no job records: from its message to its consumer's output.

use std::collections::VecDeque;

use freshness_synth::{EdgeId, System};
use freshness_time::{Span, Time};

use super::{Measured, has_other_publisher, unobserved};
use crate::audit::findings::{Edge, Instant};
use crate::audit::topics::{Seen, Topic};

/// A recorder may store an output before the input that it was made from, but not by more than this.
const OUT_OF_ORDER: Span = Span::millis(200);
/// Of each edge, so many inputs and outputs are kept.
const KEPT: usize = 4096;
/// In case the inputs' stamps are out of order, so many of the latest are searched one by one.
const SEARCHED: usize = 64;

pub struct ByMessages<'a> {
    system: &'a System,
    /// For each edge, or why its messages cannot show its age.
    edges: Vec<Result<Pair<'a>, String>>,
    /// For each topic of the recording, the edges that it is an end of.
    ends: Vec<Vec<(EdgeId, End)>>,
}

#[derive(Clone, Copy)]
enum End {
    Input,
    Output,
}

/// An edge's topic, and its consumer's output.
#[derive(Default)]
struct Pair<'a> {
    topics: [&'a str; 2],
    inputs: VecDeque<Seen>,
    /// Those that have yet to be judged.
    outputs: VecDeque<Seen>,
    bcet: Span,
    bound: Span,
    measured: Measured,
    /// How many outputs had their input's stamp.
    matched: u64,
    /// Outputs that came before every input that is kept, although there were earlier ones.
    out_of_order: u64,
    has_dropped_inputs: bool,
}

impl<'a> ByMessages<'a> {
    pub fn new(system: &'a System) -> Self {
        let edges = (0..system.edges.len()).map(|id| Pair::of(system, id)).collect();
        Self { system, edges, ends: Vec::new() }
    }

    /// Topics are numbered in the order in which they are added.
    pub fn add_topic(&mut self, name: &str) {
        let mut ends = Vec::new();
        for (id, pair) in self.edges.iter().enumerate() {
            let topics = pair.iter().flat_map(|pair| pair.topics).zip([End::Input, End::Output]);
            ends.extend(topics.filter(|(topic, _)| *topic == name).map(|(_, end)| (id, end)));
        }
        self.ends.push(ends);
    }

    pub fn add(&mut self, topic: usize, seen: Seen) {
        for &(id, end) in &self.ends[topic] {
            if let Ok(pair) = &mut self.edges[id] {
                pair.add(end, seen);
            }
        }
    }

    /// `end` is that of the recording.
    pub fn finding(&mut self, id: EdgeId, topics: &[Topic], end: Time) -> Edge {
        let system = self.system;
        let pair = self.edges[id].as_mut().map_err(|why| why.clone());
        let method = pair.and_then(|pair| Ok((pair.finish(topics)?, &pair.measured)));
        match method {
            Ok((method, measured)) => measured.finding(system, id, method, end),
            Err(why) => unobserved(system, id, why),
        }
    }
}

impl<'a> Pair<'a> {
    fn of(system: &'a System, id: EdgeId) -> Result<Self, String> {
        let edge = &system.edges[id];
        let consumer = &system.tasks[edge.to];
        let input = edge.topic.as_deref().ok_or("it has no `topic`")?;
        if has_other_publisher(system, input, edge.from) {
            return Err(format!(
                "{input} has several publishers, and a recording does not say who sent what"
            ));
        }
        let onward =
            system.edges.iter().filter(|next| next.from == edge.to).map(|next| &next.topic);
        let mut outputs = [&consumer.output].into_iter().chain(onward).flatten();
        let output = outputs
            .find(|topic| !has_other_publisher(system, topic, edge.to))
            .ok_or_else(|| {
                format!(
                    "{} has no `output` of its own, by which its finish could be told",
                    consumer.name
                )
            })?;
        Ok(Self {
            topics: [input, output],
            bcet: consumer.bcet,
            bound: edge.max_age,
            ..Self::default()
        })
    }

    fn add(&mut self, end: End, seen: Seen) {
        self.measured.skew = self.measured.skew.max(seen.ahead);
        let is_due = |output: &Seen| output.instant + OUT_OF_ORDER < seen.instant;
        while self.outputs.front().is_some_and(is_due) || self.outputs.len() >= KEPT {
            self.judge_next();
        }
        match end {
            End::Output => self.outputs.push_back(seen),
            End::Input => {
                self.has_dropped_inputs |= self.inputs.len() == KEPT;
                self.inputs.drain(..self.inputs.len().saturating_sub(KEPT - 1));
                self.inputs.push_back(seen);
            }
        }
    }

    fn judge_next(&mut self) {
        let Some(output) = self.outputs.pop_front() else { return };
        let before = |instant: Time| self.inputs.partition_point(|input| input.instant <= instant);
        let (by_start, by_finish) = (before(output.instant - self.bcet), before(output.instant));
        let same_stamp = output.stamp.and_then(|stamp| self.input_stamped(stamp, by_finish));
        self.matched += u64::from(same_stamp.is_some());
        match same_stamp.or_else(|| self.inputs.get(by_start.checked_sub(1)?).copied()) {
            Some(input) => {
                self.measured.add(output.instant - input.instant, self.bound, output.instant)
            }
            None if self.has_dropped_inputs => self.out_of_order += 1,
            None => self.measured.add_without_sample(output.instant),
        }
    }

    /// Most nodes pass their input's stamp on. The recorder may get that input just after those before `end`.
    fn input_stamped(&self, stamp: Time, end: usize) -> Option<Seen> {
        let latest =
            self.inputs.range(end.saturating_sub(SEARCHED)..self.inputs.len().min(end + 1));
        let by_stamp = self.inputs.partition_point(|input| input.stamp < Some(stamp));
        let older = self.inputs.get(by_stamp).filter(|_| by_stamp < end);
        older.into_iter().chain(latest).find(|input| input.stamp == Some(stamp)).copied()
    }

    /// Says which instants the ages run between, or else why there are none to trust.
    fn finish(&mut self, recorded: &[Topic]) -> Result<String, String> {
        while !self.outputs.is_empty() {
            self.judge_next();
        }
        let [input, output] = self.topics.map(|name| {
            let instant = recorded.iter().find(|topic| topic.name == name).and_then(Topic::instant);
            match instant {
                Some(Instant::Published) => Ok(format!("the publishing of {name}")),
                Some(Instant::Recorded) => Ok(format!("the recording of {name}")),
                None => Err(format!("the recording has no message on {name}")),
            }
        });
        let (input, output, count) = (input?, output?, self.measured.ages.count);
        if self.out_of_order > 0 {
            return Err("the recording is not in order of time, and has no index".into());
        } else if count == 0 {
            return Err(format!(
                "no message on {} comes after one on {}",
                self.topics[1], self.topics[0]
            ));
        }
        let sample = if self.matched * 2 > count {
            "which has its stamp"
        } else {
            "assuming that the newest sample was read"
        };
        Ok(format!("from {input} to {output}, {sample}"))
    }
}
