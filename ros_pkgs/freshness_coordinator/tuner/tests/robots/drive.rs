//! A robot with the real tuner in the coordinator's place, and the figures by its stages' own timing.

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use freshness_estimate::system_file;
use freshness_schedule_builder::plan::{Fallback, Plan};
use freshness_schedule_builder::with_id;
use freshness_synth::{Options, Span, System, Time};
use freshness_trace::Observations;
use freshness_tuner::{Settings, Tuner};
use freshness_wire::{Batch, Schedule};

use crate::robot::*;
use crate::world::*;

const CORES: usize = 8;

pub fn secs(count: i64) -> Span {
    Span::secs(count)
}

/// The file that `freshness learn` writes for the robot's first seconds.
pub fn learnt(robot: &Robot, seed: u64) -> System {
    let (mut world, mut observations) = (World::new(robot, seed), Observations::default());
    while world.now < START + secs(8) {
        world.step().into_iter().for_each(|batch| observations.add(batch));
    }
    let settings = freshness_estimate::Settings::new(CORES);
    let (text, _) =
        system_file(&observations, Duration::from_secs(8), &settings, &Default::default()).unwrap();
    text.parse().unwrap()
}

pub struct Drive<'a> {
    pub robot: &'a Robot,
    pub world: World<'a>,
    /// Absent once the coordinator has ended.
    pub tuner: Option<Tuner>,
    pub plan: Option<Arc<Plan>>,
    /// When each plan of the tuner's was published.
    pub switches: Vec<Span>,
    pub said: Vec<String>,
    pub findings: Vec<String>,
    /// What becomes of each batch on its way to the tuner.
    pub forge: Box<dyn FnMut(&mut Batch)>,
    /// A schedule reaches only the nodes that pass this test.
    pub is_reached: fn(usize) -> bool,
}

impl<'a> Drive<'a> {
    pub fn new(robot: &'a Robot, seed: u64, file: Option<System>) -> Self {
        let settings = Settings {
            is_automatic: file.is_none(),
            gating: true,
            placement: true,
            best_effort: true,
            switch_delay: ms(500),
            robot: freshness_estimate::Settings::new(CORES),
        };
        let mut drive = Self {
            robot,
            world: World::new(robot, seed),
            tuner: Some(Tuner::new(settings)),
            plan: None,
            switches: Vec::new(),
            said: Vec::new(),
            findings: Vec::new(),
            forge: Box::new(|_| {}),
            is_reached: |_| true,
        };
        if let Some(system) = file {
            drive.publish(Plan::of(system, Options::default(), Fallback::BestEffort, true).into());
        }
        drive
    }

    pub fn publish(&mut self, plan: Arc<Plan>) {
        let schedule = with_id(plan.schedule.clone().unwrap(), self.world.now + ms(500));
        self.world.publish(schedule, self.is_reached);
        self.plan = Some(plan);
    }

    pub fn schedule(&self) -> &Schedule {
        self.plan.as_ref().unwrap().schedule.as_ref().unwrap()
    }

    pub fn run_until(&mut self, end: Span) -> &mut Self {
        while self.world.now < START + end {
            let (batches, now) = (self.world.step(), self.world.now);
            let Some(tuner) = &mut self.tuner else { continue };
            for mut batch in batches {
                (self.forge)(&mut batch);
                tuner.add(batch, now);
            }
            if !tuner.is_due(now) {
                continue;
            }
            let review = tuner.review(self.plan.as_ref(), now);
            self.said.extend(review.news.iter().map(|line| format!("{}: {line}", now - START)));
            self.findings = review.findings;
            if let Some(plan) = review.plan {
                self.switches.push(now - START);
                self.publish(plan);
            }
        }
        self
    }

    pub fn has_said(&self, words: &str) -> bool {
        self.said.iter().any(|line| line.contains(words))
    }

    fn starts(&self, stage: usize, during: &Range<Span>) -> Vec<Time> {
        let starts = self.world.logs[stage].iter().map(|job| job.start);
        starts.filter(|&start| during.contains(&(start - START))).collect()
    }

    /// The mean time from a job of a chain's sensor until its actuator has acted on that or a newer one.
    pub fn latency(&self, chain: usize, during: Range<Span>) -> Span {
        let stages = &self.robot.chains[chain];
        let acted = &self.world.logs[*stages.last().unwrap()];
        let reaction = |start: Time| {
            Some(acted.get(acted.partition_point(|job| job.sensed[chain] < start))?.finish - start)
        };
        let reactions: Vec<Span> =
            self.starts(stages[0], &during).into_iter().filter_map(reaction).collect();
        reactions.iter().copied().sum::<Span>() / reactions.len() as i64
    }

    /// The share of a stage's gaps that are further than this from its period.
    pub fn uneven_gaps(&self, stage: usize, allowed: Span, during: Range<Span>) -> f64 {
        let (starts, period) = (self.starts(stage, &during), self.robot.stages[stage].period);
        let uneven = starts.windows(2).filter(|pair| (pair[1] - pair[0] - period).abs() > allowed);
        uneven.count() as f64 / (starts.len() - 1) as f64
    }

    /// The most jobs that a timer or a loop has lost against its own rate, over any ten seconds. One that
    /// is due within them may start after them, by its longest wait.
    pub fn jobs_lost(&self, stage: usize, longest_wait: Span) -> i64 {
        let starts = self.starts(stage, &(Span::ZERO..Span::LIMIT));
        // The emptiest ten seconds begin just after a job.
        let end = |first: usize| starts[first] + secs(10) + longest_wait;
        let after = |first: usize| starts.partition_point(|&start| start <= end(first)) - first - 1;
        let whole = (0..starts.len()).filter(|&first| end(first) < self.world.now);
        secs(10).div_floor(self.robot.stages[stage].period) - whole.map(after).min().unwrap() as i64
    }
}
