//! Made-up job records, for the tests of this crate and of those that use it.
#![allow(missing_docs)]

use freshness_time::{Span, Time};
use freshness_wire::{Access, AccessKind, Batch, Callback, CallbackKind, Header, Job, Sample};

pub const JOBS: i64 = 1000;

pub fn us(count: i64) -> Span {
    Span::micros(count)
}

pub fn at(micros: i64) -> Time {
    Time::ZERO + us(micros)
}

/// Times are in microseconds. Each sample is a topic, and when it was published.
pub fn job(start: i64, length: i64, samples: &[(&str, i64)]) -> Job {
    let (start, finish) = (at(start), at(start + length));
    let sample = |&(topic, published): &(&str, i64)| Sample {
        topic: topic.into(),
        published: at(published),
        received: at(published + 100),
        ..Sample::default()
    };
    let inputs = samples.iter().map(sample).collect();
    Job {
        release: start,
        start,
        finish,
        system_start: start,
        system_finish: finish,
        inputs,
        ..Job::default()
    }
}

pub fn accessing(mut job: Job, kind: AccessKind, object: u64, micros: i64) -> Job {
    job.accesses.push(Access { object, kind, at: at(micros) });
    job
}

/// It takes a lock as it starts.
pub fn locking(job: Job, lock: u64) -> Job {
    let start = job.start.as_nanos() / 1000;
    accessing(job, AccessKind::Lock, lock, start)
}

pub fn publishing(callback: Callback, topic: &str) -> Callback {
    Callback { outputs: vec![topic.into()], ..callback }
}

pub fn timer(topic: &str) -> Callback {
    publishing(Callback::timer("timer #1", us(20_000)), topic)
}

pub fn on(topic: &str) -> Callback {
    Callback::subscription(&format!("on {topic} #2"), topic)
}

pub fn thread(kind: CallbackKind, period: i64, topic: &str) -> Callback {
    publishing(Callback { name: "loop #3".into(), ..Callback::of_thread(kind, us(period)) }, topic)
}

/// The jobs of one callback, with these numbers. `job` is given the start of each period of 20 ms.
pub fn batch(
    node: &str,
    callback: Callback,
    numbers: impl IntoIterator<Item = i64>,
    job: impl Fn(i64) -> Job,
) -> Batch {
    let named = |number| Job { task: callback.name.as_str().into(), ..job(number * 20_000) };
    let jobs = numbers.into_iter().map(named).collect();
    let header = Header { node: node.into(), callbacks: vec![callback], ..Header::default() };
    Batch { header, jobs, ..Batch::default() }
}
