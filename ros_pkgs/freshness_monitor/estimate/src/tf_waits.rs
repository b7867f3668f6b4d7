//! Who waits for a transform, and for how new a one.
//!
//! A request for the transform at some stamp cannot be served until one with a later stamp has come.
//! Each such request is recorded, whether it had to wait or not, since other offsets could make it.
//!
//! | The stamp is that of | What waits | Example |
//! |---|---|---|
//! | A message | That message, on its edge | A `MessageFilter` |
//! | The job's own start | The job, which looks again after each sleep | A lookup at `now()`, with a timeout |

use freshness_synth::{EdgeId, Span, TaskId, TfWait, Time};
use freshness_trace::Observed;
use freshness_trace::spans::{Spans, TYPICAL};
use freshness_wire::{Job, Sample};

use crate::Model;
use crate::inputs::{publisher_of, storing};
use crate::scene::Scene;

/// tf2 sleeps so long between two looks, where it was never seen to.
const USUAL_POLL: Span = Span::millis(10);
/// A stamp that is nearly always this near to its job's start was read off the clock.
const NOW: Span = Span::millis(2);
const STEP: Span = Span::micros(100);

pub fn find(model: &mut Model, scene: &Scene) {
    for id in 0..model.edges.len() {
        let edge = &model.edges[id];
        let wait = storing(scene, &model.tasks[edge.to].seen, &edge.topic)
            .filter(|seen| !edge.is_trigger && model.task_of(seen).is_none())
            .find_map(|seen| need(model, seen, |job| sent(job, &edge.topic)));
        model.edges[id].tf_wait = wait.and_then(|need| need.on_edge(model, id));
    }
    for id in 0..model.tasks.len() {
        find_own(model, id);
    }
}

/// A task's own requests are for its start or for one of its inputs, whichever they keep time with.
fn find_own(model: &mut Model, id: TaskId) {
    let seen = &model.tasks[id].seen;
    let Some(at_start) = need(model, seen, |job| Some(job.system_start)) else { return };
    let polls: Spans =
        seen.jobs.iter().map(|job| job.tf_poll).filter(|&poll| poll > Span::ZERO).collect();
    let inputs =
        model.edges.iter().enumerate().filter(|(_, edge)| edge.to == id && edge.frames.is_none());
    let at_input = inputs
        .filter_map(|(id, edge)| Some((id, need(model, seen, |job| sent(job, &edge.topic))?)))
        .min_by_key(|(id, need)| (need.spread, !model.edges[*id].is_trigger));
    // A job that a filter has let through starts just as its transform has come, and never sleeps.
    let may_sleep = !seen.is_subscription() || !polls.is_empty();
    let is_for_now = may_sleep && at_start.spread < NOW && at_start.wait.ahead.abs() < NOW;
    match at_input.filter(|(_, need)| !is_for_now && need.spread <= at_start.spread.max(NOW)) {
        Some((edge, need)) => {
            model.edges[edge].tf_wait = need.on_edge(model, edge).or(model.edges[edge].tf_wait);
        }
        None if at_start.may_wait(model) => {
            let poll = if polls.is_empty() { USUAL_POLL } else { polls.percentile(10) };
            let poll = Span::millis(poll.div_floor(Span::millis(1)));
            model.tasks[id].tf_wait = Some(TfWait { poll, ..at_start.wait });
        }
        None => {}
    }
}

/// When the message that a job read on a topic was published.
fn sent(job: &Job, topic: &str) -> Option<Time> {
    let on_topic = job.inputs.iter().filter(|sample| *sample.topic == *topic);
    on_topic.map(|sample| sample.published).max()
}

/// How new a transform a callback needs, counted from some instant of each job.
struct Need {
    wait: TfWait,
    /// How much that varies.
    spread: Span,
}

impl Need {
    /// If not, the transform before is always good enough.
    fn may_wait(&self, model: &Model) -> bool {
        self.wait.ahead > -model.tasks[self.wait.source].period
    }

    /// A message from the transform's own source comes together with its transform.
    fn on_edge(&self, model: &Model, id: EdgeId) -> Option<TfWait> {
        (self.may_wait(model) && model.edges[id].from != self.wait.source).then_some(self.wait)
    }
}

/// Of several transforms, the one that may come last counts.
fn need(model: &Model, seen: &Observed, instant: impl Fn(&Job) -> Option<Time>) -> Option<Need> {
    let requests = || {
        let all =
            seen.jobs.iter().flat_map(|job| job.inputs.iter().map(move |sample| (job, sample)));
        all.filter(|(_, sample)| sample.needed != Time::ZERO)
    };
    let mut links: Vec<_> = requests().map(|(_, sample)| &sample.frames).collect();
    links.sort_unstable();
    links.dedup();
    let need_of = |link| {
        let own = || requests().filter(|(_, sample)| sample.frames == link);
        let source = publisher_of(model, own().map(|(_, sample)| sample))?;
        let ahead = |(job, sample): (&Job, &Sample)| Some(sample.needed - instant(job)?);
        let mut aheads: Vec<Span> = own().filter_map(ahead).collect();
        aheads.sort_unstable();
        let count = aheads.len();
        if seen.is_subscription() && !seen.often(10, |job| job.awaited > Span::ZERO) {
            drop_later_messages(&mut aheads);
        }
        let last = aheads.len().checked_sub(1)?;
        let [low, high] = [100 - TYPICAL, TYPICAL].map(|percent| aheads[last * percent / 100]);
        let ahead = STEP * high.clamp(-Span::LIMIT, Span::LIMIT).div_ceil(STEP);
        let is_usual = count * 4 > seen.jobs.len() && model.task_of(seen) != Some(source);
        is_usual.then_some(Need {
            wait: TfWait { source, ahead, poll: Span::ZERO },
            spread: high - low,
        })
    };
    let needs = links.into_iter().cloned().filter_map(need_of);
    needs.max_by_key(|need| need.wait.ahead + model.tasks[need.wait.source].period)
}

/// The transform that lets one message through a filter may also answer a request for the next, within
/// the same job. Such requests stand apart from the rest, at the top of the sorted list.
fn drop_later_messages(aheads: &mut Vec<Span>) {
    let mut past_outliers = aheads.len() / 10 + 1..aheads.len();
    let gap = past_outliers.find(|&next| aheads[next] - aheads[next - 1] > NOW);
    aheads.truncate(gap.unwrap_or(aheads.len()));
}
