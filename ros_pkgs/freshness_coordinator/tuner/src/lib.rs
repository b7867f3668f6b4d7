//! Keeps a schedule true to the running robot. With no system file, it finds the robot's chains too.
//!
//! ```text
//! job records -> usual times, and each chain's latency -> a plan, if one should clearly gain
//!      ^                                                            |
//!      +--------- measured again, and put back if it was wrong <----+
//! ```
//!
//! Nothing here reads a clock or knows of ROS. The coordinator [adds](Tuner::add) job records, calls
//! [`Tuner::review`] whenever that [is due](Tuner::is_due), and publishes the plan that it gives.
//!
//! | Module | Answers |
//! |---|---|
//! | `course` | When is a plan replaced, put back, or let go of? Start here |
//! | `measure` | How long does each chain take, and how long would it take stock? |
//! | `times` | What are the usual times now, and have they changed? |
//! | `planner` | What is the plan for those times, with all that the user has asked for? |
//! | `discovery` | With no file: has the robot shown something new? |
//! | `records` | Which records are kept? |
//!
//! This crate is internal: it may change in any release.

mod course;
mod discovery;
mod measure;
mod planner;
mod records;
mod times;

use std::sync::Arc;

use course::{Course, Look};
use discovery::Discovery;
use freshness_estimate::{Model, Purpose};
use freshness_schedule_builder::plan::Plan;
use freshness_synth::{Options, Span, Time};
use freshness_trace::Observations;
use freshness_wire::{Batch, TaskKind};
use measure::{Measurements, Run};
use records::Records;

/// A window lasts for so many periods of the slowest task on a chain, within these limits.
const PERIODS_IN_A_WINDOW: i64 = 8;
const SHORTEST_WINDOW: Span = Span::secs(3);
const LONGEST_WINDOW: Span = Span::secs(30);
/// After a switch, nothing is measured for so many of those periods. A device is followed only after so
/// many of its own.
const PERIODS_TO_SETTLE: i64 = 3;
const FRAMES_TO_FOLLOW: i64 = 18;

/// What the coordinator has been told.
#[derive(Clone)]
pub struct Settings {
    /// There is no system file.
    pub is_automatic: bool,
    /// With `false`, plans are made, and are judged once it is true.
    pub gating: bool,
    /// Jobs that run at the same time are kept on different CPUs.
    pub placement: bool,
    /// A schedule may be published that does not guarantee every bound.
    pub best_effort: bool,
    /// From publishing a schedule until it takes over.
    pub switch_delay: Span,
    /// What is known of the robot beforehand.
    pub robot: freshness_estimate::Settings,
}

/// What came of a review.
#[derive(Default)]
pub struct Review {
    /// To be put in force.
    pub plan: Option<Arc<Plan>>,
    /// For the log.
    pub news: Vec<String>,
    /// All that the user should be warned of now.
    pub findings: Vec<String>,
}

/// All instants are on the system clock.
pub struct Tuner {
    /// May be changed at any time.
    pub settings: Settings,
    records: Records,
    /// Absent while there is no plan.
    course: Option<Course>,
    discovery: Discovery,
    /// When the present window began. That may be yet to come.
    window_from: Time,
    has_said_idle: bool,
}

const IDLE: &str = "no chain to a command has run yet, so nothing is gated";

impl Tuner {
    /// Its first window begins with the first job that it hears of.
    pub fn new(settings: Settings) -> Self {
        let (records, discovery) = Default::default();
        Self {
            settings,
            records,
            course: None,
            discovery,
            window_from: Time::ZERO,
            has_said_idle: false,
        }
    }

    /// Takes in the next records of one node.
    pub fn add(&mut self, batch: Batch, now: Time) {
        // The clock may have been set back.
        let is_first =
            self.window_from == Time::ZERO || self.window_from - now > LONGEST_WINDOW * 2;
        if is_first && !batch.jobs.is_empty() {
            (self.window_from, self.records, self.course) = (now, Records::default(), None);
        }
        self.records.add(batch, now);
    }

    /// Whether a whole window has passed, with no switch in it.
    pub fn is_due(&mut self, now: Time) -> bool {
        self.records.keep_since(now - self.window() * 2, now);
        let settled = self.records.switched + self.longest_period() * PERIODS_TO_SETTLE;
        if settled > self.window_from && self.records.switched > Time::ZERO {
            self.skip_to(settled);
        }
        self.window_from > Time::ZERO && now - self.window_from >= self.window()
    }

    /// Takes the place of a review while the plan is another's to make.
    pub fn skip_to(&mut self, time: Time) {
        self.window_from = time;
        if let Some(course) = &mut self.course {
            course.interrupt();
        }
    }

    /// Judges the window that ends now. A plan `in_force` that is not the last one given here is a fresh start.
    pub fn review(&mut self, in_force: Option<&Arc<Plan>>, now: Time) -> Review {
        if self.course.as_ref().map(|course| Arc::as_ptr(&course.plan)) != in_force.map(Arc::as_ptr)
        {
            self.course = in_force.cloned().map(Course::of);
            // A plan for what it had found may not have been published.
            self.discovery = Discovery::default();
        }
        self.window_from = now;
        let (window, recent) = (self.window(), self.records.since(now - self.window()));
        // Work is timed on the system clock, so a simulation would give other times in each run.
        let is_planned = |node: &str| {
            in_force.iter().flat_map(|plan| &plan.system.tasks).any(|task| task.node == node)
        };
        let mut nodes = recent.nodes.iter();
        if !self.settings.is_automatic
            && nodes.any(|((name, _), node)| node.use_sim_time && is_planned(name))
        {
            return Review::default();
        }
        let mut review = Review::default();
        let model = self.model_of(&recent);
        if self.settings.is_automatic
            && model.is_idle
            && self.course.is_none()
            && !self.has_said_idle
        {
            self.has_said_idle = true;
            review.news.push(IDLE.into());
        }
        let has_found_more = self.settings.is_automatic && self.discover(&model, now - window * 2);
        if let Some(course) = self.course.as_mut().filter(|_| !has_found_more) {
            let (plan, before) = (course.plan.clone(), course.times().clone());
            let times = times::retimed(&plan.system, &before, &model);
            let look = Look { times, chains: measured(&plan, &model, &recent) };
            let both = || {
                let both = self.records.since(now - window * 2);
                times::retimed(
                    &plan.system,
                    &before,
                    &Model::of(&both, &self.settings.robot, Purpose::Gating),
                )
            };
            course.review(look, both, &self.settings, now);
        }
        if let Some(course) = &mut self.course {
            review.news.append(&mut course.news);
            review.findings = course.findings();
            review.plan = Some(course.plan.clone())
                .filter(|new| !in_force.is_some_and(|old| Arc::ptr_eq(old, new)));
        }
        if let Some(new) = &review.plan {
            self.window_from = now + self.settings.switch_delay + time_to_follow(new, in_force);
        }
        review
    }

    fn model_of(&self, observations: &Observations) -> Model {
        Model::of(observations, &self.settings.robot, Purpose::Gating)
    }

    /// Plans from nothing if this window and the last have shown something new. True if it has.
    fn discover(&mut self, model: &Model, both_from: Time) -> bool {
        let is_new = self.discovery.is_new(model);
        if !std::mem::replace(&mut self.discovery.was_new, is_new) || !is_new {
            return false;
        }
        let both = self.records.since(both_from);
        let model = self.model_of(&both);
        let is_still_new = self.discovery.is_new(&model);
        let Some(system) = is_still_new.then(|| self.discovery.take_in(&model)).flatten() else {
            return false;
        };
        let plan = self.settings.plan_learnt(system, Options::default());
        let before = measured(&plan, &model, &both);
        self.course = Some(Course::on_trial(Arc::new(plan), before));
        true
    }

    fn longest_period(&self) -> Span {
        let Some(Course { plan, .. }) = &self.course else { return Span::ZERO };
        let is_on_a_chain =
            |name| plan.measured_chains.iter().any(|chain| chain.tasks.contains(name));
        let tasks = plan.system.tasks.iter().filter(|task| is_on_a_chain(&task.name));
        tasks
            .map(|task| task.period)
            .max()
            .unwrap_or_default()
            .min(LONGEST_WINDOW / PERIODS_IN_A_WINDOW)
    }

    fn window(&self) -> Span {
        SHORTEST_WINDOW.max(self.longest_period() * PERIODS_IN_A_WINDOW)
    }
}

/// A model has names for the callbacks that no schedule has named yet.
fn measured(plan: &Plan, model: &Model, observations: &Observations) -> Measurements {
    let Ok(schedule) = &plan.schedule else { return Measurements::new() };
    let jobs_of =
        |name: &str| observations.named(name).or_else(|| Some(&model.task_named(name)?.seen));
    Run { schedule, jobs_of: &jobs_of, is_simulated: observations.is_simulated }
        .measure(&plan.measured_chains)
}

/// Until the gates follow the devices that only the `new` plan has.
fn time_to_follow(new: &Plan, old: Option<&Arc<Plan>>) -> Span {
    let is_known = |name: &String| {
        old.is_some_and(|old| old.system.tasks.iter().any(|task| task.name == *name))
    };
    let tasks = new.schedule.iter().flat_map(|schedule| &schedule.tasks);
    let devices = tasks.filter(|task| {
        task.kind == TaskKind::Device && task.follows.is_some() && !is_known(&task.name)
    });
    devices
        .map(|task| task.cadence.period * FRAMES_TO_FOLLOW)
        .max()
        .unwrap_or_default()
        .min(LONGEST_WINDOW)
}
