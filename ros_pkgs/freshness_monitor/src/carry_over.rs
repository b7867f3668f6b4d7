//! What the monitor keeps when one schedule takes over from another.
//!
//! The coordinator may plan again at any time. That must not clear an alarm, or a day's statistics.
//! Tasks, edges and chains are known by their positions in a schedule, so all is matched by name.

use std::collections::HashMap;

use freshness_wire::Schedule;

use crate::Monitor;
use crate::edge::Edge;
use crate::named_chain::NamedChain;

/// What the monitor had for the schedule before.
pub struct Former {
    pub schedule: Schedule,
    pub edges: Vec<Edge>,
    pub named_chains: Vec<NamedChain>,
}

impl Monitor {
    /// After a fresh start, only the jobs are kept, whose samples are still being read.
    pub(crate) fn carry_over(&mut self, old: Former, is_fresh_start: bool) {
        let positions: HashMap<&String, usize> =
            self.schedule.tasks.iter().map(|task| &task.name).zip(0..).collect();
        // For each old task and each old named chain, its new position.
        let tasks: Vec<Option<usize>> =
            old.schedule.tasks.iter().map(|task| positions.get(&task.name).copied()).collect();
        let same_path = |old: &freshness_wire::Chain| {
            let mut chains = self.schedule.chains.iter();
            chains.position(|new| {
                (&new.name, &new.tasks, &new.topics) == (&old.name, &old.tasks, &old.topics)
            })
        };
        let chains: Vec<Option<usize>> = old.schedule.chains.iter().map(same_path).collect();

        let fresh = self.schedule.tasks.iter().map(|_| Default::default()).collect();
        for (mut history, position) in
            std::mem::replace(&mut self.tasks, fresh).into_iter().zip(&tasks)
        {
            let Some(position) = *position else { continue };
            for past in &mut history.jobs {
                past.sensors.retain_mut(|sensed| {
                    tasks[sensed.sensor].map(|new| sensed.sensor = new).is_some()
                });
                past.chain_starts.retain_mut(|start| {
                    chains[start.step.chain].map(|new| start.step.chain = new).is_some()
                });
            }
            self.tasks[position] = history;
        }
        if is_fresh_start {
            return;
        }

        let moved = |((sensor, actuator), ages): ((usize, usize), _)| {
            Some(((tasks[sensor]?, tasks[actuator]?), ages))
        };
        self.chains = std::mem::take(&mut self.chains).into_iter().filter_map(moved).collect();
        self.chains.retain(|&(_, actuator), _| self.is_actuator[actuator]);
        for (mut chain, position) in old.named_chains.into_iter().zip(chains) {
            let Some(new) = position.map(|position| &mut self.named_chains[position]) else {
                continue;
            };
            chain.edges = std::mem::take(&mut new.edges);
            *new = chain;
        }
        let mut edges: HashMap<_, Edge> = old
            .edges
            .into_iter()
            .map(|edge| ((edge.name.clone(), edge.topic.clone()), edge))
            .collect();
        for edge in &mut self.edges {
            let Some(old) = edges.remove(&(edge.name.clone(), edge.topic.clone())) else {
                continue;
            };
            let Edge {
                method, ages, violations, unreported, messages, memory, recent, graph, ..
            } = old;
            (edge.method, edge.ages, edge.violations, edge.unreported) =
                (method, ages, violations, unreported);
            (edge.messages, edge.memory, edge.recent, edge.graph) =
                (messages, memory, recent, graph);
        }
    }
}
