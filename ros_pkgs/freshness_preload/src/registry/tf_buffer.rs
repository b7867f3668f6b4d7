//! Beside each of tf2's buffers: its tree of frames, and the messages that have set each link.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use freshness_gate::Running;
use freshness_time::{Span, Time};
use freshness_wire::{Receipt, Sample, Source};

use crate::rcl::Handle;

const MAX_FRAMES: usize = 1024;
/// Frames may form a cycle, by mistake.
const MAX_DEPTH: usize = 64;
/// How many of a link's messages are kept. Where it is stamped ahead, readers use much older ones.
const KEPT: usize = 16;
const KEPT_IF_AHEAD: usize = 256;
/// A stamp that is less ahead may only be from a clock that is a tick further on.
const AHEAD: Span = Span::millis(20);

/// What a buffer is asked. With a time of zero, it is for the latest transform.
#[derive(Clone, Copy)]
pub struct Question<'a> {
    pub buffer: Handle,
    pub target: &'a str,
    pub source: &'a str,
    pub time: Time,
}

/// A message that has set a link.
pub struct Update {
    pub topic: Arc<str>,
    pub receipt: Receipt,
    pub stamp: Time,
    /// The time when it was sent, on the clock of its stamp.
    pub sent: Time,
}

/// A frame, with the link to its parent.
struct Frame {
    name: Arc<str>,
    parent: Option<usize>,
    /// In the order of their stamps. Empty for a static link, and for one that no message has set.
    updates: VecDeque<Update>,
}

#[derive(Default)]
pub struct TfBuffer {
    frames: Vec<Frame>,
    positions: BTreeMap<Arc<str>, usize>,
    /// The nodes whose jobs have asked it.
    pub readers: Vec<Handle>,
}

impl TfBuffer {
    /// A transform has been set, by this message if it is not static and there is one.
    pub fn set(&mut self, parent: &str, child: &str, update: Option<Update>) -> Option<()> {
        let (parent, child) = (self.position(parent)?, self.position(child)?);
        let Frame { parent: link, updates, .. } = &mut self.frames[child];
        *link = Some(parent);
        match update {
            None => updates.clear(),
            // tf2's latest transform is the one with the latest stamp.
            Some(update) if updates.back().is_some_and(|last| update.stamp < last.stamp) => {}
            Some(update) => {
                let kept = if update.is_ahead() { KEPT_IF_AHEAD } else { KEPT };
                updates.drain(..updates.len().saturating_sub(kept - 1));
                updates.push_back(update);
            }
        }
        Some(())
    }

    /// As in tf2, the frames and the static links stay.
    pub fn clear(&mut self) {
        self.frames.iter_mut().for_each(|frame| frame.updates.clear());
    }

    /// Gives a job a sample for each link that the answer to its question rests on.
    pub fn read(&self, question: Question, running: &mut Running) -> Option<()> {
        let target = *self.positions.get(question.target)?;
        let source = *self.positions.get(question.source)?;
        let is_above_target = |&frame: &usize| self.ancestors(target).any(|other| other == frame);
        let common = self.ancestors(source).find(is_above_target)?;
        let below_common = |start| self.ancestors(start).take_while(move |&frame| frame != common);
        let links = || below_common(source).chain(below_common(target)).map(|at| &self.frames[at]);

        let stamp = (question.time != Time::ZERO).then_some(question.time);
        // The latest transform is that of the latest time which all the links have reached.
        let latest = || links().filter_map(|link| Some(link.updates.back()?.stamp)).min();
        let time = stamp.or_else(latest)?;
        for link in links() {
            self.read_link(link, time, stamp.is_some(), running);
        }
        Some(())
    }

    /// A job keeps the first sample that it gets of a link, unless it asks for a time beyond that one.
    fn read_link(
        &self,
        link: &Frame,
        time: Time,
        is_asked: bool,
        running: &mut Running,
    ) -> Option<()> {
        let newest = link.updates.back()?;
        let too_early = link.updates.partition_point(|update| update.stamp < time);
        let covering = link.updates.get(too_early).unwrap_or(newest);
        let (first, source) =
            if newest.is_ahead() { (covering, Source::TfAhead) } else { (newest, Source::Tf) };
        let parent = &self.frames[link.parent?].name;
        let sample_of = |update: &Update| Sample {
            source,
            frames: Some([parent.clone(), link.name.clone()]),
            ..Sample::new(update.topic.clone(), update.receipt)
        };

        let listed = running.transform(&link.name, || sample_of(first))?;
        let is_replaced = match source {
            Source::TfAhead => covering.receipt.published < listed.published,
            _ => is_asked && covering.receipt.published > listed.published,
        };
        if is_replaced {
            *listed = Sample { needed: listed.needed, ..sample_of(covering) };
        }
        if is_asked {
            let needed = covering.receipt.published + (time - covering.stamp);
            listed.needed = listed.needed.max(needed);
        }
        Some(())
    }

    /// The frame itself comes first.
    fn ancestors(&self, frame: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(frame), |&frame| self.frames[frame].parent).take(MAX_DEPTH)
    }

    /// Adds the frame if it is new, and there is room.
    fn position(&mut self, name: &str) -> Option<usize> {
        if let Some(&known) = self.positions.get(name) {
            return Some(known);
        }
        let position = Some(self.frames.len()).filter(|&count| count < MAX_FRAMES)?;
        let name: Arc<str> = name.into();
        self.positions.insert(name.clone(), position);
        self.frames.push(Frame { name, parent: None, updates: VecDeque::new() });
        Some(position)
    }
}

impl Update {
    /// A localiser stamps its transform in the future, so that nobody has to wait for the next.
    fn is_ahead(&self) -> bool {
        self.stamp > self.sent + AHEAD
    }
}
