//! What happened on each edge during a watch, from the monitors' running totals.

use std::collections::HashMap;

use super::status::{State, Status};

#[derive(Clone, Default)]
pub struct Seen {
    pub jobs: u64,
    pub violations: u64,
    /// The first one.
    pub fault: Option<String>,
}

/// By monitor, since one's totals say nothing of another's.
#[derive(Default)]
pub struct Tally(HashMap<u64, (Status, HashMap<String, Seen>)>);

impl Tally {
    /// A monitor's first status is only where its counts start.
    pub fn add(&mut self, status: &Status) {
        let Some((last, edges)) = self.0.get_mut(&status.monitor_id) else {
            self.0.insert(status.monitor_id, (status.clone(), HashMap::new()));
            return;
        };
        for edge in &status.edges {
            let seen = edges.entry(edge.name.clone()).or_default();
            // Fewer jobs than before means that the monitor has started counting afresh.
            let before = last.edges.iter().find(|it| it.name == edge.name && it.jobs <= edge.jobs);
            seen.jobs += edge.jobs - before.map_or(0, |it| it.jobs);
            seen.violations += edge.violations.saturating_sub(before.map_or(0, |it| it.violations));
            if matches!(edge.state, State::Silent | State::InvalidStamp | State::ClockSkew) {
                let words = || format!("{}: {}", edge.state.look().0, edge.detail);
                seen.fault.get_or_insert_with(words);
            }
        }
        last.clone_from(status);
    }

    /// Monitors see the same jobs, so this is the most that any one saw, and not the sum.
    pub fn of(&self, edge: &str) -> Seen {
        let each = self.0.values().filter_map(|(_, edges)| edges.get(edge));
        each.fold(Seen::default(), |most, seen| Seen {
            jobs: most.jobs.max(seen.jobs),
            violations: most.violations.max(seen.violations),
            fault: most.fault.or_else(|| seen.fault.clone()),
        })
    }
}
