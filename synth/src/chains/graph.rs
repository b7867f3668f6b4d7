//! The shape of a system: who feeds whom, and which edges close a loop.

use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::{DfsEvent, depth_first_search};

use super::feedback::feedback_edges;
use crate::{EdgeId, System, TaskId};

/// The forward edges of a system, which form no loop.
#[derive(Clone, Debug)]
pub struct Graph {
    /// Producers before their consumers.
    pub order: Vec<TaskId>,
    /// Each task's forward edges in.
    pub inputs: Vec<Vec<EdgeId>>,
    /// Each task's forward edges out.
    pub outputs: Vec<Vec<EdgeId>>,
}

impl Graph {
    /// As the paper's method has it: walks from the sensors, in the order of the file, and takes an edge
    /// that leads back for feedback.
    pub fn new(system: &System) -> Self {
        let ends: Vec<_> = system.edges.iter().map(|edge| (edge.from, edge.to)).collect();
        Self::from_edges(system.tasks.len(), &ends)
    }

    /// Cuts each loop after its actuator.
    pub fn of(system: &System) -> Self {
        let (edges, is_feedback) = (&system.edges, feedback_edges(system));
        let forward: Vec<EdgeId> = (0..edges.len()).filter(|&id| !is_feedback[id]).collect();
        let ends: Vec<_> = forward.iter().map(|&id| (edges[id].from, edges[id].to)).collect();
        let mut graph = Self::from_edges(system.tasks.len(), &ends);
        for edge in graph.inputs.iter_mut().chain(&mut graph.outputs).flatten() {
            *edge = forward[*edge];
        }
        graph
    }

    /// As [`Self::new`], for `count` tasks and edges given as (producer, consumer).
    pub fn from_edges(count: usize, edges: &[(TaskId, TaskId)]) -> Self {
        let mut graph = DiGraph::<(), (), usize>::with_capacity(count, edges.len());
        for _ in 0..count {
            graph.add_node(());
        }
        let mut is_fed = vec![false; count];
        for &(from, to) in edges {
            graph.add_edge(from.into(), to.into(), ());
            is_fed[to] = true;
        }
        let mut starts: Vec<NodeIndex<usize>> = graph.node_indices().collect();
        starts.sort_by_key(|start| is_fed[start.index()]);
        let mut order = Vec::with_capacity(count);
        depth_first_search(&graph, starts, |event| {
            if let DfsEvent::Finish(task, _) = event {
                order.push(task.index());
            }
        });
        order.reverse();

        let mut rank = vec![0; count];
        for (position, &task) in order.iter().enumerate() {
            rank[task] = position;
        }
        let (mut inputs, mut outputs) = (vec![Vec::new(); count], vec![Vec::new(); count]);
        for (id, &(from, to)) in edges.iter().enumerate() {
            if rank[from] < rank[to] {
                inputs[to].push(id);
                outputs[from].push(id);
            }
        }
        Self { order, inputs, outputs }
    }

    /// Tasks that are fed and feed nothing further.
    pub fn actuators(&self) -> impl Iterator<Item = TaskId> + '_ {
        (0..self.order.len())
            .filter(|&task| self.outputs[task].is_empty() && !self.inputs[task].is_empty())
    }
}
