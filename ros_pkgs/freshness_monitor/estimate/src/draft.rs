//! Picks the file to write, from several that the same observations support.
//!
//! Offsets come from typical times, but bounds come from the worst. To keep its bounds, the search may
//! move an offset, hold a subscription or ask for priorities. One outlier must not cost the robot any
//! of that. So ever more usual times are tried as the worst, and the most cautious draft that costs
//! the robot least is taken.

use std::collections::BTreeSet;

use freshness_document::Error;
use freshness_synth::usual::Usual;
use freshness_synth::{EdgeId, Options, Robot, Schedule, Span, TaskId, best_effort};
use freshness_trace::spans::{TYPICAL, rounded};

use crate::write;
use crate::{Chain, Model};

/// Stands for no bound, while the ages that can be reached are found.
const LOOSE: Span = Span::secs(3000);
/// Chains that are slower than they could be by up to one part in this cost nothing.
const NEGLIGIBLE: i64 = 20;

const MOST_CAUTIOUS_FIRST: [Percentiles; 4] = [
    Percentiles { wcet: 100, latency: 99 },
    Percentiles { wcet: 99, latency: 95 },
    Percentiles { wcet: 95, latency: TYPICAL },
    USUAL,
];
const USUAL: Percentiles = Percentiles { wcet: TYPICAL, latency: TYPICAL };
/// Whichever draft is taken, its suggested bounds leave room for this much.
const SLOW_CASE: Percentiles = Percentiles { wcet: 99, latency: 99 };

const NO_TASK: &str = "no callback could be learnt from, so the file has no task. \
                       If they run seldom, watch for longer.";
const IDLE: &str = "the robot looks idle: no command was published, so no chain is known and nothing is \
                    gated. Learn again while it works on a goal, or name the end of a chain with --to.";

/// How far into the tail of the measurements a file's worst times reach.
#[derive(Clone, Copy)]
pub struct Percentiles {
    /// Of execution times.
    pub wcet: usize,
    /// Of delivery times.
    pub latency: usize,
}

/// What a file adds to the [`Model`].
#[derive(Clone)]
pub struct Draft {
    pub percentiles: Percentiles,
    /// Tasks with `gate: false`: those on no chain, and subscriptions, as no bound of the user's asks for
    /// a hold yet.
    pub ungated: BTreeSet<TaskId>,
    /// The suggested bound of each edge.
    pub max_ages: Vec<Span>,
    /// Each with its suggested bound.
    pub chains: Vec<(Chain, Span)>,
    pub warnings: Vec<String>,
}

/// A draft, and the schedule that the coordinator would find for it.
struct Planned {
    draft: Draft,
    robot: Robot,
    schedule: Schedule,
}

/// What a draft asks of the robot. Less is better, and an earlier field matters more.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Cost {
    held_subscriptions: usize,
    /// How much longer the chains usually take than they need to.
    added_latency: Span,
    needs_threads: bool,
    is_best_effort: bool,
    needs_preemption: bool,
}

/// There always is one, though it may have no schedule.
pub fn best(model: &Model) -> Draft {
    let mut loose = Draft::loose(model);
    let mut draft = match cheapest(model, &mut loose) {
        Ok((planned, cost)) => Draft { warnings: warnings(&planned.draft, cost), ..planned.draft },
        Err(_) if model.tasks.is_empty() => Draft { warnings: vec![NO_TASK.into()], ..loose },
        Err(why) => {
            let warning = format!("this file must be mended before it can be used: {why}");
            Draft { warnings: vec![warning], ..loose }
        }
    };
    if model.is_idle && model.chains.is_empty() {
        draft.warnings.push(IDLE.into());
    }
    draft
}

/// The robot of the best draft, and the schedule that the coordinator would find for it. Its tasks
/// and edges are in the order of the model's.
pub fn plan(model: &Model) -> Result<(Robot, Schedule), Error> {
    let (planned, _) = cheapest(model, &mut Draft::loose(model))?;
    Ok((planned.robot, planned.schedule))
}

/// The same robot with no bounds and no chains, which takes no planning.
pub fn shape(model: &Model) -> Result<Robot, Error> {
    write::system(model, &Draft::loose(model)).parse()
}

impl Draft {
    fn loose(model: &Model) -> Self {
        Self {
            percentiles: MOST_CAUTIOUS_FIRST[0],
            ungated: BTreeSet::new(),
            max_ages: vec![LOOSE; model.edges.len()],
            chains: Vec::new(),
            warnings: Vec::new(),
        }
    }
}

fn cheapest(model: &Model, loose: &mut Draft) -> Result<(Planned, Cost), Error> {
    let named = model.chains.iter().filter(|chain| chain.is_to_be_named);
    loose.chains = named.map(|chain| (chain.clone(), LOOSE)).collect();
    loose.ungated = model.tasks_off_chains();
    let least = Planned::new(model, Draft { percentiles: USUAL, ..loose.clone() })?.usual_latency();
    let try_with = |percentiles| {
        let planned = Planned::with_bounds(model, Draft { percentiles, ..loose.clone() })?;
        let cost = planned.cost(least);
        Ok((planned, cost))
    };
    let mut best = try_with(MOST_CAUTIOUS_FIRST[0])?;
    for &percentiles in &MOST_CAUTIOUS_FIRST[1..] {
        if best.1 == Cost::default() {
            break;
        }
        let next = try_with(percentiles)?;
        if next.1 < best.1 {
            best = next;
        }
    }
    Ok(best)
}

impl Planned {
    /// Through its text, so that what is planned here is what the user gets.
    fn new(model: &Model, draft: Draft) -> Result<Self, Error> {
        let robot = write::system(model, &draft).parse()?;
        let schedule = best_effort(&robot, Options::default(), &mut |_| {});
        Ok(Self { draft, robot, schedule })
    }

    /// Plans a draft whose bounds are loose, and then again with the bounds that this suggests.
    fn with_bounds(model: &Model, loose: Draft) -> Result<Self, Error> {
        let mut reached = Self::new(model, loose)?;
        // The next schedule may hold others in their place.
        while !reached.held().is_subset(&reached.draft.ungated) {
            let ungated = &reached.draft.ungated | &reached.held();
            reached = Self::new(model, Draft { ungated, ..reached.draft })?;
        }
        Self::new(model, reached.suggest_bounds(model))
    }

    /// Each is half as much again as the schedule reaches, with room for slower jobs and deliveries.
    fn suggest_bounds(&self, model: &Model) -> Draft {
        let system = &self.robot.system;
        let room = |id: EdgeId| {
            let edge = &system.edges[id];
            let slower =
                model.tasks[edge.to].times.percentile(SLOW_CASE.wcet) - system.tasks[edge.to].wcet;
            let later = model.edges[id].deliveries.percentile(SLOW_CASE.latency) - edge.latency;
            slower.max(Span::ZERO) + later.max(Span::ZERO)
        };
        // Where the verifier has no bound, each stored sample is taken to be read for two periods.
        let usual = Usual::new(&self.robot, &self.schedule);
        let expected = |path: &[EdgeId]| {
            let is_stored =
                |&&id: &&EdgeId| !self.robot.trigger_edges(system.edges[id].to).contains(&id);
            let period = |&id: &EdgeId| system.tasks[system.edges[id].from].period;
            let reused: Span = path.iter().filter(is_stored).map(period).sum();
            usual.latency(path).usual + reused * 2 + period(&path[0]) / 2
        };
        let bound = |reached: Span, path: &[EdgeId]| {
            let reached = if reached < LOOSE { reached } else { expected(path) };
            rounded(reached * 3 / 2 + path.iter().map(|&id| room(id)).sum()).min(LOOSE)
        };
        let mut draft = self.draft.clone();
        for (id, max_age) in draft.max_ages.iter_mut().enumerate() {
            *max_age = bound(self.schedule.worst_age(id), &[id]);
        }
        for ((_, max_age), chain) in draft.chains.iter_mut().zip(&self.robot.chains) {
            *max_age = bound(self.schedule.worst_latency(&self.robot, &chain.edges), &chain.edges);
        }
        draft
    }

    /// The subscriptions that do not run on arrival.
    fn held(&self) -> BTreeSet<TaskId> {
        let tasks = &self.robot.system.tasks;
        let is_held =
            |&id: &TaskId| tasks[id].trigger_edge().is_some() && self.schedule.keeps_slots(id);
        (0..tasks.len()).filter(is_held).collect()
    }

    /// Of all the named chains together.
    fn usual_latency(&self) -> Span {
        let usual = Usual::new(&self.robot, &self.schedule);
        self.robot.chains.iter().map(|chain| usual.latency(&chain.edges).usual).sum()
    }

    fn cost(&self, least_latency: Span) -> Cost {
        let allowed = least_latency + least_latency / NEGLIGIBLE;
        Cost {
            held_subscriptions: self.held().len(),
            added_latency: (self.usual_latency() - allowed).max(Span::ZERO),
            needs_threads: !self.schedule.needs_threads().is_empty(),
            is_best_effort: !self.schedule.is_guaranteed(),
            needs_preemption: self.schedule.needs_preemption(),
        }
    }
}

fn warnings(draft: &Draft, cost: Cost) -> Vec<String> {
    let (mut warnings, percentile) = (Vec::new(), draft.percentiles.wcet);
    if percentile < 100 {
        warnings.push(format!(
            "the longest times seen leave no good schedule, so each wcet is the {percentile}th \
             percentile. About {}% of jobs will overrun it.",
            100 - percentile
        ));
    }
    if cost.held_subscriptions > 0 {
        warnings.push(format!(
            "{} subscriptions are held, which adds latency: no schedule was found that runs them \
             on arrival",
            cost.held_subscriptions
        ));
    }
    if cost.needs_threads {
        let text = "the bounds are guaranteed only if some tasks get more threads than they have. \
                    The offsets suit the threads that they have, and `freshness synth` names them.";
        warnings.push(text.into());
    }
    if cost.is_best_effort {
        let text = "not every bound can be guaranteed, so the robot will get a best effort. \
                    `freshness synth --best-effort` says which.";
        warnings.push(text.into());
    }
    warnings
}
