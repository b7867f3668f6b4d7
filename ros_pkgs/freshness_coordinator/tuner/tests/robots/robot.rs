//! A made-up robot: its stages, how data passes between them, and what changes as it runs.

use std::ops::Range;

use freshness_synth::Span;
use rand::Rng;
use rand::seq::IndexedRandom;
use rand_pcg::Pcg64;

pub const MOST_CHAINS: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    /// Its true period is longer than the nominal one by this share.
    Device {
        drift: f64,
        jitter: Span,
    },
    Timer,
    RateLoop,
    GridLoop,
    OnArrival,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Link {
    Topic,
    Lock,
    /// In memory, with nothing to show it.
    Hidden,
}

#[derive(Clone, Debug)]
pub struct Stage {
    pub kind: Kind,
    pub period: Span,
    pub work: Span,
    /// Each job takes up to this share more.
    pub spread: f64,
    /// This share of its samples is lost.
    pub losses: f64,
    /// The first one runs a stage that is `OnArrival`.
    pub inputs: Vec<usize>,
    pub output: Link,
    /// Its callbacks run on this stage's executor.
    pub executor: usize,
    pub appears: Span,
    /// It runs no job during this time.
    pub pause: Range<Span>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Change {
    /// A stage's work is multiplied.
    Work(usize, f64),
    /// The computer is busy from then on, or was until then.
    Busy,
    Quiet,
}

#[derive(Clone, Debug, Default)]
pub struct Robot {
    pub stages: Vec<Stage>,
    /// Each from its sensor to the stage that publishes a command.
    pub chains: Vec<Vec<usize>>,
    pub change: Option<(Span, Change)>,
}

pub fn ms(count: i64) -> Span {
    Span::millis(count)
}

pub fn scaled(span: Span, by: f64) -> Span {
    Span::nanos((span.as_nanos() as f64 * by) as i64)
}

pub const SCANNER: Kind = Kind::Device { drift: -0.0024, jitter: Span::micros(500) };

impl Robot {
    /// One chain. Each stage has its kind, and its period and work in milliseconds.
    pub fn of(stages: &[(Kind, i64, i64)]) -> Self {
        let mut robot = Self { chains: vec![Vec::new()], ..Self::default() };
        for &(kind, period, work) in stages {
            robot.extend_chain(kind, ms(period), ms(work));
        }
        robot
    }

    /// Adds a stage to the last chain.
    fn extend_chain(&mut self, kind: Kind, period: Span, work: Span) -> &mut Stage {
        let (id, chain) = (self.stages.len(), self.chains.last_mut().unwrap());
        let inputs = Vec::from_iter(chain.last().copied());
        chain.push(id);
        let (spread, losses, output, appears) = (0.05, 0.0, Link::Topic, Span::ZERO);
        self.stages.push(Stage {
            kind,
            period,
            work,
            spread,
            losses,
            inputs,
            output,
            executor: id,
            appears,
            pause: Span::ZERO..Span::ZERO,
        });
        &mut self.stages[id]
    }

    /// Up to three chains, some of which meet. It changes at `when`, if at all.
    pub fn random(random: &mut Pcg64, when: Span) -> Self {
        let mut robot = Self::default();
        let has_a_late_chain = random.random_bool(0.15);
        for number in 0..random.random_range(1..=MOST_CHAINS) {
            robot
                .add_chain(random, if has_a_late_chain && number == 1 { when } else { Span::ZERO });
        }
        let stage = random.random_range(0..robot.stages.len());
        let change = match random.random_range(0..6) {
            0 => Some(Change::Work(stage, 3.0)),
            1 => {
                robot.stages[stage].work = robot.stages[stage].work * 4;
                Some(Change::Work(stage, 1.0 / 8.0))
            }
            2 => Some(Change::Busy),
            3 => Some(Change::Quiet),
            _ => None,
        };
        Self { change: change.map(|change| (when, change)), ..robot }
    }

    fn add_chain(&mut self, random: &mut Pcg64, appears: Span) {
        let periods = [10, 20, 50, 50, 100, 100, 100, 200].map(ms);
        let earlier = self.stages.len();
        self.chains.push(Vec::new());
        let mut period = *periods[1..7].choose(random).unwrap();
        for position in 0..random.random_range(2..=5) {
            let kind = if position > 0 {
                let kinds =
                    [Kind::Timer, Kind::Timer, Kind::RateLoop, Kind::GridLoop, Kind::OnArrival];
                *kinds.choose(random).unwrap()
            } else if random.random_bool(0.6) {
                let drift = random.random_range(0.002..0.014) * [-1.0, 1.0].choose(random).unwrap();
                Kind::Device { drift, jitter: scaled(period, random.random_range(0.0..0.015)) }
            } else {
                Kind::Timer
            };
            if position > 0 && kind != Kind::OnArrival {
                if random.random_bool(0.5) {
                    period = *periods.choose(random).unwrap();
                }
                let links =
                    [Link::Lock, Link::Hidden].into_iter().filter(|_| random.random_bool(0.1));
                self.stages.last_mut().unwrap().output = links.last().unwrap_or(Link::Topic);
            }
            let (work, before) =
                (scaled(period, random.random_range(0.005..0.08)), self.stages.last().cloned());
            let stage = self.extend_chain(kind, period, work);
            (stage.spread, stage.appears) = (random.random_range(0.0..0.3), appears);
            // A container's nodes share a thread.
            let is_alike = |before: &Stage| position > 0 && before.period == period;
            if let Some(before) =
                before.filter(|before| is_alike(before) && random.random_bool(0.2))
            {
                stage.executor = before.executor;
            }
        }
        // It may end in a timer of the first chain, and go on along that.
        let is_reader = |&id: &usize| id > 0 && self.stages[id].kind != Kind::OnArrival;
        let meeting = self.chains[0]
            .iter()
            .copied()
            .filter(is_reader)
            .collect::<Vec<_>>()
            .choose(random)
            .copied();
        if let Some(meeting) = meeting.filter(|_| earlier > 0 && random.random_bool(0.5)) {
            let last = self.stages.len() - 1;
            self.stages[meeting].inputs.push(last);
            let rest = Vec::from_iter(self.chains[0].iter().copied().filter(|&id| id >= meeting));
            self.chains.last_mut().unwrap().extend(rest);
        }
    }

    pub fn topic(&self, stage: usize) -> String {
        let is_last = self.chains.iter().any(|chain| chain.last() == Some(&stage));
        if is_last { format!("/s{stage}/cmd_vel") } else { format!("/s{stage}/out") }
    }

    pub fn is_busy(&self, at: Span) -> bool {
        self.change.is_some_and(|(when, change)| {
            change == if at < when { Change::Quiet } else { Change::Busy }
        })
    }

    /// The least that a stage's job takes.
    pub fn work(&self, stage: usize, at: Span) -> Span {
        let factor = match self.change {
            Some((when, Change::Work(changed, factor))) if changed == stage && at >= when => factor,
            _ if self.is_busy(at) => 2.0,
            _ => 1.0,
        };
        scaled(self.stages[stage].work, factor)
    }

    /// The longest that a thread takes to wake, and a message to come. The mean is half of it.
    pub fn delay(&self, at: Span) -> Span {
        Span::micros(if self.is_busy(at) { 400 } else { 120 })
    }
}
