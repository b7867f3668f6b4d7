//! Runs a robot on a simulated clock, with the real gates in its nodes. Its stages time themselves.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};
use std::sync::Arc;

use freshness_gate::{CallbackId, NodeGates, Now, Running, Settings, Verdict, journal};
use freshness_synth::{Span, Time};
use freshness_wire::{Access, AccessKind, Batch, Callback, CallbackKind, Receipt, Schedule};
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64;

use crate::robot::*;

pub const START: Time = Time::from_nanos(1_800_000_000_000_000_000);
/// What it takes a callback to store a message.
pub const STORING: Span = Span::micros(30);

/// For each chain, the start of the newest job of its sensor that some data rests on.
pub type Sensed = [Time; MOST_CHAINS];

/// A job, by its own clock.
pub struct Logged {
    pub start: Time,
    pub finish: Time,
    pub sensed: Sensed,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Message {
    from: usize,
    to: usize,
    published: Time,
    received: Time,
    sensed: Sensed,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Event {
    Appear(usize),
    Finish(usize),
    Arrive(Message),
    Wake(usize),
}

struct Node {
    gates: NodeGates,
    /// Absent until it has appeared.
    main: Option<CallbackId>,
    /// By their producers.
    subscriptions: Vec<(usize, CallbackId)>,
    sensed: Sensed,
    /// A device's next frame, or the next point of a loop's own grid.
    own_time: Time,
    is_asleep: bool,
}

/// A stage's executor is the thread of the same number. Its loop or its driver has a thread of its own.
#[derive(Default)]
struct Thread {
    stages: Vec<usize>,
    messages: VecDeque<Message>,
    /// The stage, its callback, its message, and what its job has read.
    job: Option<(usize, CallbackId, Option<Message>, Sensed)>,
    running: Running,
    wakes_at: Option<Time>,
}

pub struct World<'a> {
    robot: &'a Robot,
    random: Pcg64,
    pub now: Time,
    events: BinaryHeap<Reverse<(Time, Event)>>,
    nodes: Vec<Node>,
    threads: Vec<Thread>,
    journal: journal::Reader,
    /// For each stage.
    pub logs: Vec<Vec<Logged>>,
}

impl<'a> World<'a> {
    pub fn new(robot: &'a Robot, seed: u64) -> Self {
        let (count, (writer, journal)) = (robot.stages.len(), journal::new());
        let node = |id: usize| {
            let mut gates = NodeGates::new(
                &format!("/s{id}"),
                id as u64 + 1,
                Settings::default(),
                writer.clone(),
            );
            gates.set_process(1);
            let (sensed, own_time) = ([Time::ZERO; MOST_CHAINS], START);
            Node { gates, main: None, subscriptions: Vec::new(), sensed, own_time, is_asleep: true }
        };
        let mut world = Self {
            robot,
            random: Pcg64::seed_from_u64(seed),
            now: START,
            events: BinaryHeap::new(),
            nodes: (0..count).map(node).collect(),
            threads: (0..count * 2).map(|_| Thread::default()).collect(),
            journal,
            logs: (0..count).map(|_| Vec::new()).collect(),
        };
        for (id, stage) in robot.stages.iter().enumerate() {
            let time = START + stage.appears + world.up_to(ms(400));
            world.events.push(Reverse((time, Event::Appear(id))));
        }
        world
    }

    /// To the nodes that are `reached`, by their stages.
    pub fn publish(&mut self, schedule: Schedule, is_reached: impl Fn(usize) -> bool) {
        assert_eq!(schedule.validate(), Ok(()));
        let schedule = Arc::new(schedule);
        for id in (0..self.nodes.len()).filter(|&id| is_reached(id)) {
            self.nodes[id].gates.offer(Ok(schedule.clone()));
        }
    }

    /// Runs for as long as a node gathers its records, and gives those.
    pub fn step(&mut self) -> Vec<Batch> {
        let end = self.now + ms(93);
        while let Some(&Reverse((time, event))) = self.events.peek().filter(|next| next.0.0 <= end)
        {
            self.events.pop();
            self.now = time;
            match event {
                Event::Appear(id) => self.appear(id),
                Event::Finish(thread) => self.finish(thread),
                Event::Arrive(message) => {
                    let thread = self.robot.stages[message.to].executor;
                    self.threads[thread].messages.push_back(message);
                    self.wake(thread, time);
                }
                Event::Wake(thread) if self.threads[thread].wakes_at == Some(time) => {
                    self.threads[thread].wakes_at = None;
                    self.dispatch(thread);
                }
                Event::Wake(_) => {}
            }
        }
        self.now = end;
        let batches = self.journal.drain();
        for id in 0..self.nodes.len() {
            if self.nodes[id].main.is_some() {
                let gates = &mut self.nodes[id].gates;
                gates.advance(end);
                batches
                    .iter()
                    .flat_map(|batch| &batch.phases)
                    .for_each(|phase| gates.offer_phase(phase));
                self.wake(self.thread_of(id), end);
            }
        }
        batches
    }

    fn up_to(&mut self, most: Span) -> Span {
        scaled(most, self.random.random())
    }

    fn delay(&mut self) -> Span {
        self.up_to(self.robot.delay(self.now - START))
    }

    fn thread_of(&self, id: usize) -> usize {
        let stage = &self.robot.stages[id];
        if matches!(stage.kind, Kind::Timer | Kind::OnArrival) {
            stage.executor
        } else {
            self.nodes.len() + id
        }
    }

    fn wake(&mut self, thread: usize, at: Time) {
        if self.threads[thread].wakes_at.is_none_or(|planned| at < planned) {
            self.threads[thread].wakes_at = Some(at);
            self.events.push(Reverse((at, Event::Wake(thread))));
        }
    }

    fn appear(&mut self, id: usize) {
        let (stage, thread, node) =
            (&self.robot.stages[id], self.thread_of(id), &mut self.nodes[id]);
        for &from in
            stage.inputs.iter().filter(|&&from| self.robot.stages[from].output == Link::Topic)
        {
            let callback = Callback::subscription("", &self.robot.topic(from));
            node.subscriptions.push((from, node.gates.add(callback, self.now)));
        }
        let callback = match stage.kind {
            Kind::Device { .. } => Some(Callback::of_thread(CallbackKind::Publisher, Span::ZERO)),
            Kind::Timer => Some(Callback::timer("", stage.period)),
            Kind::RateLoop => Some(Callback::of_thread(CallbackKind::RateLoop, stage.period)),
            Kind::GridLoop => Some(Callback::of_thread(CallbackKind::FreeLoop, Span::ZERO)),
            Kind::OnArrival => None,
        };
        node.main = Some(
            callback.map_or_else(|| node.subscriptions[0].1, |own| node.gates.add(own, self.now)),
        );
        node.own_time = self.now + stage.period;
        if stage.kind != Kind::OnArrival {
            self.threads[thread].stages.push(id);
        }
        self.wake(thread, self.now);
    }

    /// Starts the thread's next job, or else has it sleep until there may be one.
    fn dispatch(&mut self, thread: usize) {
        if self.threads[thread].job.is_some() {
            return;
        }
        if let Some(message) = self.threads[thread].messages.pop_front() {
            return self.start(thread, message.to, Some(message));
        }
        for id in self.threads[thread].stages.clone() {
            match self.waits_until(id) {
                None => return self.start(thread, id, None),
                Some(until) => {
                    let late = self.delay();
                    self.wake(thread, until + late);
                }
            }
        }
    }

    fn waits_until(&mut self, id: usize) -> Option<Time> {
        let executor = &self.threads[self.robot.stages[id].executor];
        let is_storing = executor.job.is_some_and(|(stage, ..)| stage == id);
        let (node, now) = (&mut self.nodes[id], self.now);
        let main = node.main?;
        node.gates.advance(now);
        if self.robot.stages[id].pause.contains(&(now - START)) {
            return Some(START + self.robot.stages[id].pause.end);
        }
        match self.robot.stages[id].kind {
            Kind::Device { .. } | Kind::GridLoop if now < node.own_time => {
                return Some(node.own_time);
            }
            Kind::GridLoop if node.is_asleep => node.gates.wake(main, node.own_time, now),
            _ => {}
        }
        node.is_asleep = false;
        match node.gates.poll(main, now) {
            Verdict::Wait(until) => Some(until),
            // As the hooks do, it lets a callback on another thread store its input first.
            Verdict::Due { until: Some(until), .. } if is_storing && until > now => {
                node.gates.defer(main, until);
                Some(until)
            }
            Verdict::Due { .. } => None,
        }
    }

    fn start(&mut self, thread: usize, id: usize, message: Option<Message>) {
        let (robot, time) = (self.robot, self.now);
        let (stage, now) = (&robot.stages[id], Now { ros: time, system: time });
        let longest = robot.work(id, time - START);
        let mut work = longest + self.up_to(scaled(longest, stage.spread));
        if let Kind::Device { jitter, .. } = stage.kind {
            work += self.up_to(jitter * 2);
        }
        let mut sensed = self.nodes[id].sensed;
        let mut rest_on = |newer: &Sensed| {
            sensed.iter_mut().zip(newer).for_each(|(old, new)| *old = *new.max(old))
        };
        let shared = stage.inputs.iter().filter(|&&from| robot.stages[from].output != Link::Topic);
        shared
            .clone()
            .filter_map(|&from| self.logs[from].last())
            .for_each(|job| rest_on(&job.sensed));
        message.iter().for_each(|message| rest_on(&message.sensed));
        for (chain, _) in robot.chains.iter().enumerate().filter(|(_, chain)| chain[0] == id) {
            sensed[chain] = time;
        }

        let (node, running) = (&mut self.nodes[id], &mut self.threads[thread].running);
        let mut callback = node.main.unwrap();
        node.gates.advance(time);
        if let Some(message) = message {
            callback = node.subscriptions.iter().find(|own| own.0 == message.from).unwrap().1;
            let input = node.gates.input(&robot.topic(message.from));
            node.gates.arriving(input, receipt(message), time);
            node.gates.start_on((input, receipt(message)), callback, now, running);
        } else {
            node.gates.start(callback, now, running);
        }
        running.job.thread = thread as u64 + 1;
        if Some(callback) == node.main {
            let locks =
                shared.chain([&id]).filter(|&&owner| robot.stages[owner].output == Link::Lock);
            locks.for_each(|&owner| {
                running.access(Access { object: owner as u64, kind: AccessKind::Lock, at: time })
            });
        } else {
            work = STORING;
        }
        self.threads[thread].job = Some((id, callback, message, sensed));
        self.events.push(Reverse((time + work, Event::Finish(thread))));
    }

    fn finish(&mut self, thread: usize) {
        let (id, callback, message, sensed) = self.threads[thread].job.take().unwrap();
        let (robot, time) = (self.robot, self.now);
        let is_main = Some(callback) == self.nodes[id].main;
        let is_sent = is_main && !self.random.random_bool(robot.stages[id].losses);
        let (node, running) = (&mut self.nodes[id], &mut self.threads[thread].running);
        let publishes = is_main && robot.stages[id].output == Link::Topic;
        if publishes {
            node.gates.published(callback, &robot.topic(id), || time);
            running.publish(time);
        }
        running.job.published_nothing = !publishes;
        node.gates.finish(callback, Now { ros: time, system: time }, running);
        if let Some(message) = message {
            let input = node.gates.input(&robot.topic(message.from));
            node.gates.stored(input, receipt(message));
            node.sensed = sensed;
        }
        if is_main {
            let stage = &robot.stages[id];
            let drift = if let Kind::Device { drift, .. } = stage.kind { drift } else { 0.0 };
            (node.own_time, node.is_asleep) =
                (node.own_time + scaled(stage.period, 1.0 + drift), true);
            self.logs[id].push(Logged { start: running.job.start, finish: time, sensed });
        }
        if is_sent {
            self.pass_on(id, callback, sensed);
        }
        for thread in [thread, self.thread_of(id)] {
            self.wake(thread, time + Span::micros(2));
        }
    }

    fn pass_on(&mut self, from: usize, callback: CallbackId, sensed: Sensed) {
        let (robot, time) = (self.robot, self.now);
        let in_memory = self.nodes[from].gates.producer_in_memory(callback);
        for to in (0..self.nodes.len()).filter(|&to| robot.stages[to].inputs.contains(&from)) {
            if self.nodes[to].main.is_none() {
                continue;
            }
            if robot.stages[from].output == Link::Topic {
                let received = time + self.delay();
                let message = Message { from, to, published: time, received, sensed };
                self.events.push(Reverse((received, Event::Arrive(message))));
            } else if let Some(producer) = &in_memory {
                self.nodes[to].gates.produced_in_memory(producer, time);
                self.wake(self.thread_of(to), time);
            }
        }
    }
}

fn receipt(Message { from, published, received, .. }: Message) -> Receipt {
    Receipt { published, received, publisher: from as u64 + 1, received_is_upper_bound: false }
}
