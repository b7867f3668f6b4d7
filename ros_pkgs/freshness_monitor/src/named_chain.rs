//! A chain that the system file names: its latency along that very path, against its bound.
//!
//! The latency runs from the start of the first task's job to the finish of each job of the last task
//! that acts on it. Each job hands that start on to the next task of the path, and to no other.

use std::collections::HashMap;

use freshness_ros::topics::diagnostic;
use freshness_time::{Span, Time};
use freshness_wire::Schedule;
use r2r::freshness_msgs::msg::EdgeStatus;

use crate::edge::{Ages, Edge};
use crate::report::{Report, age_values, millis};
use crate::state::level;
use crate::{Moment, Monitor, State};

pub struct NamedChain {
    /// Positions in the monitor's edges.
    pub edges: Vec<usize>,
    pub ages: Ages,
    violations: u64,
    /// The last time that each of these happened.
    measured: Option<Moment>,
    violation: Option<(Moment, Span)>,
    near_bound: Option<Moment>,
    /// A job of the last task could not be traced back to the first.
    untraced: Option<Moment>,
}

/// One edge of one chain.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Step {
    pub chain: usize,
    /// Among that chain's edges.
    pub position: usize,
}

/// When the first task started the job whose data has come by this step.
#[derive(Clone, Copy)]
pub struct ChainStart {
    pub step: Step,
    pub start: Time,
}

/// Finds each chain's edges, and tells those of it. The schedule has been validated.
pub fn chains_of(schedule: &Schedule, edges: &mut [Edge]) -> Vec<NamedChain> {
    let name = |task: usize| schedule.tasks[task].name.as_str();
    let mut ids = HashMap::new();
    for (id, edge) in edges.iter().enumerate() {
        ids.entry((name(edge.producer), name(edge.consumer), edge.topic.clone())).or_insert(id);
    }
    let mut chains = Vec::new();
    for (chain, named) in schedule.chains.iter().enumerate() {
        let mut path = Vec::new();
        for (position, (ends, topic)) in named.tasks.windows(2).zip(&named.topics).enumerate() {
            let id = ids[&(ends[0].as_str(), ends[1].as_str(), topic.as_str().into())];
            edges[id].steps.push(Step { chain, position });
            path.push(id);
        }
        chains.push(NamedChain::new(path));
    }
    chains
}

impl NamedChain {
    pub fn new(edges: Vec<usize>) -> Self {
        let (measured, violation, near_bound, untraced) = Default::default();
        let ages = Ages::default();
        Self { edges, ages, violations: 0, measured, violation, near_bound, untraced }
    }

    /// The clock has jumped, so alarms end.
    pub fn after_jump(&mut self, now: Moment) {
        self.measured = self.measured.map(|_| now);
        (self.violation, self.near_bound, self.untraced) = Default::default();
    }
}

impl Monitor {
    /// A job of a chain's last task has acted on data whose `latency` is known, or is not.
    pub(crate) fn count_latency(&mut self, id: usize, latency: Option<Span>, now: Moment) {
        // Data from before a pause is not traced.
        if latency.is_none() && self.is_waking(id, now) {
            return;
        }
        let (chain, bound) = (&mut self.named_chains[id], self.schedule.chains[id].max_age);
        let Some(latency) = latency else {
            chain.untraced = Some(now);
            return;
        };
        chain.ages.add(latency);
        chain.measured = Some(now);
        if latency > bound {
            chain.violations += 1;
            chain.violation = Some((now, latency));
        } else if latency.share_of(bound) > self.settings.near_bound {
            chain.near_bound = Some(now);
        }
    }

    /// Whether one of a chain's tasks is idle, or has only just woken.
    fn is_waking(&self, id: usize, now: Moment) -> bool {
        let edges = self.named_chains[id].edges.iter().map(|&edge| &self.edges[edge]);
        edges
            .flat_map(|edge| [edge.producer, edge.consumer])
            .any(|task| self.was_just_idle(task, now))
    }

    /// To be called once the report has the edges.
    pub(crate) fn report_named_chains(&mut self, now: Moment, report: &mut Report) {
        for id in 0..self.named_chains.len() {
            let (state, detail) = self.chain_state(id, &report.status.edges, now);
            let (named, chain) = (&self.schedule.chains[id], &mut self.named_chains[id]);
            let (first, last) = (&named.tasks[0], &named.tasks[named.tasks.len() - 1]);
            let path = named.tasks.join(" -> ");
            let status = EdgeStatus {
                name: named.name.clone(),
                producer: first.clone(),
                consumer: last.clone(),
                state: state as u8,
                detail,
                method: format!("from the start of {first} to the finish of {last}, along {path}"),
                max_age_ns: named.max_age.as_nanos(),
                violations: chain.violations,
                new_ages_ns: std::mem::take(&mut chain.ages.new),
                ..chain.ages.figures()
            };
            let mut values = vec![
                ("path", path),
                ("bound (ms)", millis(status.max_age_ns)),
                ("violations", status.violations.to_string()),
            ];
            values.extend(age_values(&status));
            let subject = format!("chain {}", named.name);
            let message = format!("{}: {}", state.label(), status.detail);
            report.diagnostics.push(diagnostic(&subject, level(state), &message, values));
            report.status.named_chains.push(status);
        }
    }

    /// A chain is measured only while each of its edges is. An edge that is over its own bound does
    /// not make it stale.
    fn chain_state(&self, id: usize, edges: &[EdgeStatus], now: Moment) -> (State, String) {
        let (chain, bound) = (&self.named_chains[id], self.schedule.chains[id].max_age);
        let first_edge_in = |state: State| {
            let mut own = chain.edges.iter().map(|&edge| &edges[edge]);
            let edge = own.find(|edge| edge.state == state as u8)?;
            Some((state, format!("{}: {}", edge.name, edge.detail)))
        };
        let is_recent = |seen: Moment| now.since(seen) <= self.settings.hold;

        let is_last_untraced = chain.untraced.is_some_and(|untraced| {
            chain.measured.is_none_or(|measured| measured.steady < untraced.steady)
        });

        let faults = [State::InvalidStamp, State::ClockSkew, State::Silent];
        if let Some(fault) = faults.into_iter().find_map(first_edge_in) {
            return fault;
        }
        if let Some((seen, latency)) = chain.violation
            && (is_recent(seen)
                || (chain.ages.all.latest > bound && !is_last_untraced && !self.is_waking(id, now)))
        {
            return (State::Stale, format!("{} is over {bound}", latency.round_up(3)));
        }
        if let Some(unmeasured) =
            [State::Idle, State::Unobserved].into_iter().find_map(first_edge_in)
        {
            return unmeasured;
        }
        let last_edge = &self.edges[chain.edges[chain.edges.len() - 1]];
        let period = self.schedule.tasks[last_edge.consumer].cadence.period;
        let is_current = |seen| now.since(seen) <= self.settings.silence_of(period);
        if is_last_untraced || chain.untraced.is_some_and(is_recent) {
            (State::Unobserved, "its data cannot be traced back to its first task".into())
        } else if !chain.measured.is_some_and(is_current) && self.is_waking(id, now) {
            (State::Idle, "its tasks have only just woken".into())
        } else if !chain.measured.is_some_and(is_current) {
            (State::Unobserved, "nothing has been measured along it lately".into())
        } else if chain.near_bound.is_some_and(is_recent) {
            let percent = self.settings.near_bound * 100.0;
            (State::NearBound, format!("above {percent:.0}% of {bound}"))
        } else {
            (State::Fresh, format!("within {bound}"))
        }
    }
}
