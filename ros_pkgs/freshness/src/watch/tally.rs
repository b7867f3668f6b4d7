//! What happened during a watch, from one monitor's statuses. Nothing from before it counts.

use std::collections::{BTreeMap, HashMap};

use freshness_time::Summary;
use serde_json::Value;

use super::status::{Chain, Edge, Figures, State, Status};

/// The fields of a task's status that are running totals.
const TASK_COUNTS: [&str; 6] =
    ["jobs", "skipped", "inputs_missed", "overruns", "dropped", "unobserved"];

#[derive(Default)]
struct Seen {
    jobs: u64,
    violations: u64,
    ages: Summary,
    /// The first time that it was silent, or had a fault of its clocks.
    fault: Option<(State, String)>,
    /// Why it was first unobserved, after it had been measured.
    lapse: Option<String>,
    /// What the monitor last said while it was stale.
    stale: Option<String>,
}

pub struct Tally {
    last: Status,
    edges: HashMap<String, Seen>,
    chains: BTreeMap<(String, String), Summary>,
    tasks: HashMap<(String, &'static str), u64>,
    lost_records: u64,
}

/// A total that has fallen was started afresh.
fn rise(before: u64, now: u64) -> u64 {
    now.checked_sub(before).unwrap_or(now)
}

fn name_of(task: &Value) -> String {
    task["name"].as_str().unwrap_or_default().to_owned()
}

impl Seen {
    fn add(&mut self, before: Option<&Edge>, edge: &Edge) {
        let before = before.filter(|before| before.jobs <= edge.jobs);
        self.jobs += rise(before.map_or(0, |it| it.jobs), edge.jobs);
        self.violations += rise(before.map_or(0, |it| it.violations), edge.violations);
        edge.new_ages_ns.iter().for_each(|&age| self.ages.add(age));
        match edge.state {
            State::Silent | State::InvalidStamp | State::ClockSkew => {
                self.fault.get_or_insert_with(|| (edge.state, edge.detail.clone()));
            }
            // With no jobs, the monitor has only started counting afresh.
            State::Unobserved if self.jobs > 0 && edge.jobs > 0 => {
                self.lapse.get_or_insert_with(|| edge.detail.clone());
            }
            State::Stale => self.stale = Some(edge.detail.clone()),
            _ => {}
        }
    }

    /// Gives an edge the figures and the state of the watch. Says why it fails, if it does.
    fn conclude(self, edge: &mut Edge) -> Option<String> {
        (edge.jobs, edge.violations) = (self.jobs, self.violations);
        edge.show(&self.ages);
        let unobserved = (edge.state == State::Unobserved).then(|| edge.detail.clone());
        let no_jobs = (self.jobs == 0).then(|| "no job ran during the watch".to_owned());
        if let Some(fault) = self.fault {
            (edge.state, edge.detail) = fault;
            Some(format!("{}: {}", edge.state.look().0, edge.detail))
        } else if self.violations > 0 {
            let count = format!("{} of {} jobs were stale", self.violations, self.jobs);
            (edge.state, edge.detail) = (State::Stale, self.stale.unwrap_or_else(|| count.clone()));
            Some(count)
        } else if let Some(why) = unobserved.or(self.lapse).or(no_jobs) {
            (edge.state, edge.detail) = (State::Unobserved, why);
            Some(format!("not measured: {}", edge.detail))
        } else {
            if edge.state == State::Stale {
                (edge.state, edge.detail) = (State::Fresh, format!("within {}", edge.max_age_ns));
            }
            None
        }
    }
}

impl Tally {
    /// A monitor's first status is only where its counts start.
    pub fn new(first: Status) -> Self {
        let (edges, chains, tasks) = Default::default();
        Self { last: first, edges, chains, tasks, lost_records: 0 }
    }

    pub fn add(&mut self, status: Status) {
        for edge in &status.edges {
            let before = self.last.edges.iter().find(|before| before.name == edge.name);
            self.edges.entry(edge.name.clone()).or_default().add(before, edge);
        }
        for chain in status.chains.iter().filter(|chain| !chain.new_ages_ns.is_empty()) {
            let ages =
                self.chains.entry((chain.sensor.clone(), chain.actuator.clone())).or_default();
            chain.new_ages_ns.iter().for_each(|&age| ages.add(age));
        }
        for task in &status.tasks {
            let before = self.last.tasks.iter().find(|before| before["name"] == task["name"]);
            for count in TASK_COUNTS {
                let total = |task: &Value| task[count].as_u64().unwrap_or(0);
                *self.tasks.entry((name_of(task), count)).or_default() +=
                    rise(before.map_or(0, total), total(task));
            }
        }
        self.lost_records += rise(self.last.lost_records, status.lost_records);
        self.last = status;
    }

    /// The status of the watch as a whole, and each edge's failure.
    pub fn conclude(mut self) -> (Status, Vec<String>) {
        let (mut status, mut failures) = (self.last, Vec::new());
        for edge in &mut status.edges {
            let failure = self.edges.remove(&edge.name).unwrap_or_default().conclude(edge);
            failures.extend(failure.map(|failure| format!("{}: {failure}", edge.name)));
        }
        status.chains.clear();
        for ((sensor, actuator), ages) in self.chains {
            let figures = Figures::of(&ages);
            status.chains.push(Chain { sensor, actuator, figures, new_ages_ns: Vec::new() });
        }
        for task in status.tasks.iter_mut().filter(|task| task.is_object()) {
            for count in TASK_COUNTS {
                task[count] = self.tasks.get(&(name_of(task), count)).copied().unwrap_or(0).into();
            }
        }
        status.lost_records = self.lost_records;
        (status, failures)
    }
}
