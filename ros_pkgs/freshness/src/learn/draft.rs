//! Picks the system to write, from several that the same observations support.
//!
//! The longest times seen are the safest to plan with. But a held subscription waits out the
//! worst case at every cycle, so one outlier could cost much. Ever more usual times are therefore
//! tried, and the most cautious system that costs the robot least is taken.

use anyhow::{Result, bail};
use freshness_document::printable;
use freshness_synth::System;

use super::bounds::{Bounded, suggest_bounds, without_holds};
use super::model::{Model, Percentiles};
use super::observe::{Observations, Observed};
use super::select::choose_tasks;

const MOST_CAUTIOUS_FIRST: [Percentiles; 4] = [
    Percentiles { wcet: 100, latency: 99 },
    Percentiles { wcet: 99, latency: 95 },
    Percentiles { wcet: 95, latency: 90 },
    Percentiles { wcet: 50, latency: 50 },
];

/// Whichever system is taken, its suggested bounds leave room for this much.
const SLOW_CASE: Percentiles = Percentiles { wcet: 99, latency: 99 };

const SIMULATED: &str = "time is simulated, and work was timed on the system clock. \
                         Make `margin` at least one step of /clock, and widen the bounds to suit.";

pub struct Draft<'a> {
    /// Each `max_age` is a suggestion.
    pub system: System,
    /// One for each task.
    pub observed: Vec<&'a Observed>,
    pub percentiles: Percentiles,
    /// What was left out or assumed.
    pub notes: Vec<String>,
}

/// A system that has a schedule.
struct Candidate {
    system: System,
    percentiles: Percentiles,
    cost: Cost,
}

/// What a candidate asks of the robot. Less is better, and an earlier field matters more.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Cost {
    held_subscriptions: usize,
    needs_preemption: bool,
    subscriptions: Subscriptions,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Subscriptions {
    #[default]
    AsModelled,
    /// Some were given `gate: false`, so as not to be held.
    Ungated,
}

impl Candidate {
    fn new(bounded: Bounded, percentiles: Percentiles, subscriptions: Subscriptions) -> Self {
        let Bounded { system, held, needs_preemption } = bounded;
        let cost = Cost { held_subscriptions: held.len(), needs_preemption, subscriptions };
        Self { system, percentiles, cost }
    }
}

pub fn draft(observations: &Observations, cores: usize) -> Result<Draft<'_>> {
    let mut notes = notes_on_nodes(observations);
    let callbacks: Vec<&Observed> = observations.callbacks.values().collect();
    let tasks = choose_tasks(&callbacks, &mut notes);
    if tasks.is_empty() {
        let notes: Vec<String> = notes.iter().map(|note| printable(note)).collect();
        bail!(
            "no callback could be learnt from; if they run seldom, watch for longer.\n{}",
            notes.join("\n")
        );
    }
    let model = Model { callbacks: &callbacks, tasks: &tasks, cores };
    let Candidate { system, percentiles, cost } = cheapest_candidate(&model)?;
    if cost.held_subscriptions > 0 {
        notes.push(format!(
            "{} subscriptions are held, which adds latency: no schedule was found that runs them \
             on arrival",
            cost.held_subscriptions
        ));
    }
    Ok(Draft { system, observed: tasks, percentiles, notes })
}

fn notes_on_nodes(observations: &Observations) -> Vec<String> {
    let mut notes = Vec::new();
    if observations.is_simulated {
        notes.push(SIMULATED.to_owned());
    }
    for (node, notices) in &observations.notices {
        notes.extend(notices.iter().map(|notice| format!("{node}: {notice}")));
    }
    for (node, topics) in &observations.outputs_elsewhere {
        if !topics.is_empty() {
            notes.push(format!(
                "{node}: it publishes {} outside its timers and subscriptions, so that work is no \
                 task and has no edges",
                topics.join(", ")
            ));
        }
    }
    notes
}

fn cheapest_candidate(model: &Model) -> Result<Candidate> {
    let slow_case = model.system(SLOW_CASE);
    let mut candidates = Vec::new();
    let mut last_failure = String::new();
    for percentiles in MOST_CAUTIOUS_FIRST {
        // Through its text, so that what is checked here is what the user gets.
        let system: System = model.system(percentiles).to_string().parse()?;
        match suggest_bounds(system, &slow_case) {
            Ok(bounded) => {
                if let Some(ungated) = without_holds(&bounded, &slow_case) {
                    candidates.push(Candidate::new(ungated, percentiles, Subscriptions::Ungated));
                }
                candidates.push(Candidate::new(bounded, percentiles, Subscriptions::AsModelled));
            }
            Err(why) => last_failure = why,
        }
        let one_costs_nothing =
            candidates.iter().any(|candidate| candidate.cost == Cost::default());
        if one_costs_nothing {
            break;
        }
    }
    // Of equals this gives the first, which is the most cautious.
    let Some(cheapest) = candidates.into_iter().min_by_key(|candidate| candidate.cost) else {
        bail!(
            "even at their median execution times, the tasks have no schedule on {} cores. \
             {last_failure}",
            model.cores
        );
    };
    Ok(cheapest)
}
