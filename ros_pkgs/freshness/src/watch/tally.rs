//! Adds up one monitor's statuses into what happened during a timed watch.
//!
//! A monitor's totals reach back to its last reset. Nothing from before the watch may count, so
//! only their rise from one status to the next is added.

use std::collections::{BTreeMap, HashMap};

use freshness_time::Summary;
use freshness_trace::spans::JITTER;
use serde_json::Value;

use super::status::{Chain, Edge, Figures, State, Status};

/// The fields of a task's status that are running totals.
const TASK_COUNTS: [&str; 6] =
    ["jobs", "skipped", "inputs_missed", "overruns", "dropped", "unobserved"];

/// What happened on one edge, or one named chain.
#[derive(Default)]
struct EdgeTally {
    jobs: u64,
    violations: u64,
    ages: Summary,
    /// The first time that it was silent, or had a fault of its clocks.
    first_fault: Option<(State, String)>,
    /// Why it was first unobserved, after it had been measured.
    first_unobserved: Option<String>,
    /// Also while it had no jobs.
    was_ever_unobserved: bool,
    /// What the monitor last said while it was stale.
    last_stale: Option<String>,
}

/// By name.
#[derive(Default)]
struct Tallies(HashMap<String, EdgeTally>);

pub struct Tally {
    last: Status,
    edges: Tallies,
    named_chains: Tallies,
    /// By sensor and actuator: the ages, and the errors of the actuator's gaps.
    chains: BTreeMap<(String, String), [Summary; 2]>,
    /// By the task's name, and one of `TASK_COUNTS`.
    tasks: HashMap<(String, &'static str), u64>,
    lost_records: u64,
}

pub struct Conclusion {
    /// The status of the watch as a whole.
    pub status: Status,
    pub failures: Vec<String>,
}

/// A total that has fallen was started afresh.
fn rise(before: u64, now: u64) -> u64 {
    now.checked_sub(before).unwrap_or(now)
}

fn name_of(task: &Value) -> String {
    task["name"].as_str().unwrap_or_default().to_owned()
}

impl EdgeTally {
    fn add(&mut self, before: Option<&Edge>, edge: &Edge) {
        // Fewer jobs than before mean a reset, and then the violations count from zero too.
        let before = before.filter(|before| before.jobs <= edge.jobs);
        self.jobs += rise(before.map_or(0, |before| before.jobs), edge.jobs);
        self.violations += rise(before.map_or(0, |before| before.violations), edge.violations);
        for &age in &edge.new_ages_ns {
            self.ages.add(age);
        }
        match edge.state {
            State::Silent | State::InvalidStamp | State::ClockSkew => {
                self.first_fault.get_or_insert_with(|| (edge.state, edge.detail.clone()));
            }
            // With no jobs, the monitor has only started counting afresh.
            State::Unobserved if self.jobs > 0 && edge.jobs > 0 => {
                self.first_unobserved.get_or_insert_with(|| edge.detail.clone());
            }
            State::Unobserved => self.was_ever_unobserved = true,
            State::Stale => self.last_stale = Some(edge.detail.clone()),
            State::Fresh | State::NearBound | State::Idle => {}
        }
    }

    /// Gives an edge the figures and the state of the watch. Says why it fails, if it does.
    fn conclude(self, edge: &mut Edge) -> Option<String> {
        edge.jobs = self.jobs;
        edge.violations = self.violations;
        edge.latest_ns = self.ages.latest;
        edge.figures = Figures::of(&self.ages);

        if let Some((state, detail)) = self.first_fault {
            edge.state = state;
            edge.detail = detail;
            return Some(format!("{}: {}", state.label(), edge.detail));
        }
        if self.violations > 0 {
            let count = format!("{} of {} jobs were stale", self.violations, self.jobs);
            edge.state = State::Stale;
            edge.detail = self.last_stale.unwrap_or_else(|| count.clone());
            return Some(count);
        }
        if let Some(why) = self.why_not_measured(edge) {
            edge.state = State::Unobserved;
            edge.detail = why;
            return Some(format!("not measured: {}", edge.detail));
        }
        // With no violation during the watch, it is stale only for a job from before.
        if edge.state == State::Stale {
            edge.state = State::Fresh;
            edge.detail = format!("within {}", edge.max_age_ns);
        }
        None
    }

    fn why_not_measured(&self, edge: &Edge) -> Option<String> {
        if edge.state == State::Unobserved {
            Some(edge.detail.clone())
        } else if let Some(why) = &self.first_unobserved {
            Some(why.clone())
        } else if self.jobs == 0 && (edge.state != State::Idle || self.was_ever_unobserved) {
            Some("no job ran during the watch".to_owned())
        } else {
            None
        }
    }
}

impl Tallies {
    fn add(&mut self, before: &[Edge], edges: &[Edge]) {
        for edge in edges {
            let before = before.iter().find(|before| before.name == edge.name);
            self.0.entry(edge.name.clone()).or_default().add(before, edge);
        }
    }

    /// Gives the failures.
    fn conclude(mut self, edges: &mut [Edge]) -> Vec<String> {
        let mut failures = Vec::new();
        for edge in edges {
            let failure = self.0.remove(&edge.name).unwrap_or_default().conclude(edge);
            if let Some(failure) = failure {
                failures.push(format!("{}: {failure}", edge.name));
            }
        }
        failures
    }
}

impl Tally {
    /// A monitor's first status is only where its counts start.
    pub fn new(first: Status) -> Self {
        Self {
            last: first,
            edges: Tallies::default(),
            named_chains: Tallies::default(),
            chains: BTreeMap::new(),
            tasks: HashMap::new(),
            lost_records: 0,
        }
    }

    pub fn add(&mut self, status: Status) {
        self.edges.add(&self.last.edges, &status.edges);
        self.named_chains.add(&self.last.named_chains, &status.named_chains);
        for chain in &status.chains {
            self.add_chain(chain);
        }
        for task in &status.tasks {
            self.add_task(task);
        }
        self.lost_records += rise(self.last.lost_records, status.lost_records);
        self.last = status;
    }

    /// A chain that had no age during the watch gets no row.
    fn add_chain(&mut self, chain: &Chain) {
        if chain.new_ages_ns.is_empty() {
            return;
        }
        let key = (chain.sensor.clone(), chain.actuator.clone());
        let [ages, gap_errors] = self.chains.entry(key).or_default();
        chain.new_ages_ns.iter().for_each(|&age| ages.add(age));
        chain.new_gap_errors_ns.iter().for_each(|&error| gap_errors.add(error));
    }

    fn add_task(&mut self, task: &Value) {
        let before = self.last.tasks.iter().find(|before| before["name"] == task["name"]);
        for count in TASK_COUNTS {
            let total = |task: &Value| task[count].as_u64().unwrap_or(0);
            let added = rise(before.map_or(0, total), total(task));
            *self.tasks.entry((name_of(task), count)).or_default() += added;
        }
    }

    /// The last status, with the figures of the watch in place of the monitor's own.
    pub fn conclude(self) -> Conclusion {
        let mut status = self.last;
        let mut failures = self.edges.conclude(&mut status.edges);
        let of_chains = self.named_chains.conclude(&mut status.named_chains);
        failures.extend(of_chains.iter().map(|failure| format!("chain {failure}")));
        status.chains.clear();
        for ((sensor, actuator), [ages, gap_errors]) in self.chains {
            let (figures, jitter_ns) = (Figures::of(&ages), gap_errors.quantile(JITTER));
            let (new_ages_ns, new_gap_errors_ns) = Default::default();
            status.chains.push(Chain {
                sensor,
                actuator,
                figures,
                new_ages_ns,
                jitter_ns,
                new_gap_errors_ns,
            });
        }
        for task in status.tasks.iter_mut().filter(|task| task.is_object()) {
            for count in TASK_COUNTS {
                task[count] = self.tasks.get(&(name_of(task), count)).copied().unwrap_or(0).into();
            }
        }
        status.lost_records = self.lost_records;
        Conclusion { status, failures }
    }
}
