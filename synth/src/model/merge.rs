//! Joins what two watches of one robot have found.

use super::edge::{Edge, NamedChain};
use super::system::System;
use super::task::{Task, TaskId, TfWait};

impl System {
    /// Takes the tasks of these names from an `earlier` system, with their edges and the chains through
    /// them. Both systems are as a file states them, and not yet resolved.
    pub fn with_tasks_of(mut self, earlier: &Self, names: &[&String]) -> Self {
        let is_taken = |task: TaskId| names.contains(&&earlier.tasks[task].name);
        let position = |system: &Self, task: TaskId| {
            system.tasks.iter().position(|own| own.name == earlier.tasks[task].name)
        };
        let taken: Vec<TaskId> = (0..earlier.tasks.len()).filter(|&task| is_taken(task)).collect();
        for &task in &taken {
            if position(&self, task).is_none() {
                self.tasks.push(earlier.tasks[task].clone());
            }
        }
        let moved: Vec<_> = (0..earlier.tasks.len()).map(|task| position(&self, task)).collect();
        let wait = |wait: Option<TfWait>| Some(TfWait { source: moved[wait?.source]?, ..wait? });
        for (own, position) in
            taken.iter().filter_map(|&task| Some((&earlier.tasks[task], moved[task]?)))
        {
            let thread = &earlier.executors[own.executor];
            if !self.executors.contains(thread) {
                self.executors.push(thread.clone());
            }
            self.tasks[position] = Task {
                executor: self.executors.iter().position(|name| name == thread).unwrap_or_default(),
                tied_to: own.tied_to.and_then(|leader| moved[leader]),
                tf_wait: wait(own.tf_wait),
                ..own.clone()
            };
        }

        // For each earlier edge, its position here.
        let mut edges = Vec::new();
        for edge in &earlier.edges {
            let ends = moved[edge.from].zip(moved[edge.to]);
            let mut found = self
                .edges
                .iter()
                .position(|own| Some((own.from, own.to)) == ends && own.topic == edge.topic);
            if let (None, Some((from, to)), true) =
                (found, ends, is_taken(edge.from) || is_taken(edge.to))
            {
                found = Some(self.edges.len());
                self.edges.push(Edge { from, to, tf_wait: wait(edge.tf_wait), ..edge.clone() });
            }
            edges.push(found);
        }
        for chain in
            earlier.chains.iter().filter(|chain| earlier.tasks_along(&chain.edges).any(is_taken))
        {
            let path: Option<Vec<_>> = chain.edges.iter().map(|&edge| edges[edge]).collect();
            if let Some(edges) =
                path.filter(|_| self.chains.iter().all(|own| own.name != chain.name))
            {
                self.chains.push(NamedChain { edges, ..chain.clone() });
            }
        }
        self
    }
}
