//! The node under test: a brake that reads an IMU, driven as an adapter drives it.

use std::sync::Arc;

use freshness_gate::journal::Reader;
pub use freshness_gate::*;
pub use freshness_time::{Cadence, Slot, Span, Time};
pub use freshness_wire::*;

pub fn ms(count: i64) -> Span {
    Span::millis(count)
}

pub fn at(count: i64) -> Time {
    Time::ZERO + ms(count)
}

/// The same instant on both clocks.
pub fn both(count: i64) -> Now {
    Now { ros: at(count), system: at(count) }
}

pub fn due(deadline: i64, until: i64) -> Verdict {
    Verdict::Due { deadline: at(deadline), until: Some(at(until)) }
}

pub fn receipt(time: i64, publisher: u64) -> Receipt {
    Receipt { published: at(time), received: at(time), publisher, ..Receipt::default() }
}

/// An IMU released at 8 has delivered by 11, and the brake follows at `offset`.
pub fn schedule(offset: i64) -> Schedule {
    let task = |name, offset| Task::timer(name, Cadence::fixed(ms(20), ms(offset), ms(offset + 2)));
    let input = Input {
        producer: "imu".into(),
        topic: "/imu".into(),
        awaited: true,
        settle: ms(3),
        ..Input::default()
    };
    let tasks = vec![task("imu", 8), Task { inputs: vec![input], ..task("brake", offset) }];
    Schedule { id: 1 + offset as u64, gating: true, tasks, ..Schedule::default() }
}

pub fn on_data() -> Schedule {
    let mut schedule = schedule(11);
    schedule.tasks[1].trigger_topic = Some("/imu".into());
    schedule
}

pub struct Brake {
    pub gates: NodeGates,
    pub reader: Reader,
    pub id: CallbackId,
    is_timer: bool,
    queued: usize,
    notices: String,
}

impl Brake {
    pub fn new(settings: Settings, schedule: Option<Schedule>) -> Self {
        let is_timer = schedule.as_ref().is_none_or(|schedule| schedule.tasks[1].is_timer());
        let (writer, reader) = journal::new();
        let mut gates = NodeGates::new("/brake", 7, settings, writer);
        let callback = if is_timer {
            Callback::timer("brake", ms(20))
        } else {
            Callback::subscription("brake", "/imu")
        };
        let id = gates.add(callback, at(3));
        let mut brake = Self { gates, reader, id, is_timer, queued: 0, notices: String::new() };
        if let Some(schedule) = schedule {
            brake.offer(schedule);
        }
        brake
    }

    pub fn following(schedule: Schedule) -> Self {
        Self::new(Settings::default(), Some(schedule))
    }

    pub fn offer(&mut self, schedule: Schedule) {
        assert_eq!(schedule.validate(), Ok(()));
        self.gates.offer(Ok(Arc::new(schedule)));
    }

    pub fn poll(&mut self, now: i64) -> Verdict {
        self.gates.advance(at(now));
        self.gates.poll(self.id, at(now))
    }

    pub fn receive(&mut self, topic: &str, now: i64) {
        let input = self.gates.input(topic);
        self.gates.advance(at(now));
        self.gates.arrived(input, receipt(now, 1), at(now));
    }

    /// Gives the starts. Samples come at the instants listed; one job may be `slow`: (start, length).
    pub fn run(
        &mut self,
        (mut now, until): (i64, i64),
        samples: &[i64],
        slow: (i64, i64),
    ) -> Vec<i64> {
        let (input, mut starts) = (self.gates.input("/imu"), Vec::new());
        while now < until {
            self.gates.advance(at(now));
            if samples.contains(&now) {
                self.gates.arrived(input, receipt(now, 1), at(now));
                self.queued += 1;
            }
            while matches!(self.gates.poll(self.id, at(now)), Verdict::Due { .. }) {
                if !self.is_timer && self.queued == 0 {
                    self.gates.found_empty(self.id, at(now));
                    break;
                }
                self.queued = self.queued.saturating_sub(1);
                let mut running = Running::default();
                self.gates.start(self.id, both(now), &mut running);
                starts.push(now);
                assert_ne!(starts.iter().nth_back(1000), Some(&now), "jobs start without end");
                now += if now == slow.0 { slow.1 } else { 0 };
                self.gates.finish(self.id, both(now), &running);
            }
            now += 1;
        }
        starts
    }

    pub fn starts(&mut self, interval: (i64, i64), samples: &[i64]) -> Vec<i64> {
        self.run(interval, samples, (0, 0))
    }

    pub fn jobs(&mut self) -> Vec<Job> {
        let batches = self.reader.drain();
        if let Some(last) = batches.last() {
            self.notices = last.header.notices.join("\n");
        }
        batches.into_iter().flat_map(|batch| batch.jobs).collect()
    }

    /// One job, which is blocked for a part of its `length`.
    pub fn job(&mut self, start: i64, length: Span, blocked: Span) -> Job {
        let (mut running, finish) = (Running::default(), at(start) + length);
        self.gates.advance(at(start));
        self.gates.start(self.id, both(start), &mut running);
        running.job.blocked = blocked;
        self.gates.finish(self.id, Now { ros: finish, system: finish }, &running);
        self.jobs().pop().unwrap()
    }

    /// One job of another callback, which takes no time.
    pub fn job_of(&mut self, id: CallbackId, start: i64) -> Running {
        let mut running = Running::default();
        self.gates.advance(at(start));
        self.gates.start(id, both(start), &mut running);
        self.gates.finish(id, both(start), &running);
        running
    }

    pub fn notices(&mut self) -> String {
        self.jobs();
        self.notices.clone()
    }
}
