//! Chooses where to cut each feedback loop: after its actuator.
//!
//! A loop has no first task, but a chain from sensor to actuator needs one. So each loop is given
//! a *head*, and the loop's edges into the head are feedback. [`Clues`] says how it is chosen.

use petgraph::algo::tarjan_scc;
use petgraph::graphmap::DiGraphMap;

use crate::{EdgeId, System, TaskId};

/// Loops within loops are cut to this depth. Any that are left are cut wherever they are found.
const MAX_DEPTH: usize = 32;

/// What speaks for a task as the head of a loop. An earlier field counts for more.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Clues {
    /// The loop does not reach it along a named chain.
    keeps_named_chains_whole: bool,
    /// The loop does not trigger it.
    keeps_triggers_whole: bool,
    /// The loop reaches it from the last task of a named chain, or it is the first of one.
    is_after_named_chain: bool,
    /// It senses what an actuator did, as wheel odometry does.
    is_sensor: bool,
    /// Data enters the loop here.
    is_entry: bool,
    listed_first: std::cmp::Reverse<TaskId>,
}

/// For each edge, whether it is feedback.
pub fn feedback_edges(system: &System) -> Vec<bool> {
    let edges = &system.edges;
    let mut loops = Loops::new(system);
    let mut is_feedback = vec![false; edges.len()];
    let mut uncut: Vec<EdgeId> = (0..edges.len()).collect();
    for _ in 0..MAX_DEPTH {
        let graph: DiGraphMap<TaskId, ()> =
            uncut.iter().map(|&id| (edges[id].from, edges[id].to)).collect();
        let components = tarjan_scc(&graph);
        loops.component.fill(None);
        for (number, tasks) in components.iter().enumerate() {
            for &task in tasks {
                loops.component[task] = Some(number);
            }
        }
        for tasks in &components {
            let head = tasks.iter().copied().max_by_key(|&task| loops.clues(task));
            for &id in head.iter().flat_map(|&head| &loops.inputs[head]) {
                is_feedback[id] |= loops.is_inside(id);
            }
        }
        uncut.retain(|&id| loops.is_inside(id) && !is_feedback[id]);
    }
    is_feedback
}

struct Loops<'a> {
    system: &'a System,
    /// For each task, its edges in.
    inputs: Vec<Vec<EdgeId>>,
    /// For each edge, whether a named chain takes it.
    is_named: Vec<bool>,
    /// For each task, its set of loops that are not yet cut.
    component: Vec<Option<usize>>,
}

impl<'a> Loops<'a> {
    fn new(system: &'a System) -> Self {
        let component = vec![None; system.tasks.len()];
        Self { system, inputs: system.inputs(), is_named: system.named_edges(), component }
    }

    fn is_inside(&self, id: EdgeId) -> bool {
        let edge = &self.system.edges[id];
        self.component[edge.to].is_some() && self.component[edge.from] == self.component[edge.to]
    }

    fn clues(&self, task: TaskId) -> Clues {
        let edges = &self.system.edges;
        let inside = || self.inputs[task].iter().copied().filter(|&id| self.is_inside(id));
        let is_after = |chain: &crate::NamedChain| {
            let last = edges[chain.edges[chain.edges.len() - 1]].to;
            edges[chain.edges[0]].from == task || inside().any(|id| edges[id].from == last)
        };
        Clues {
            keeps_named_chains_whole: inside().all(|id| !self.is_named[id]),
            keeps_triggers_whole: inside().all(|id| !self.system.is_trigger(id)),
            is_after_named_chain: inside().next().is_some()
                && self.system.chains.iter().any(is_after),
            is_sensor: self.is_sensor(task),
            is_entry: inside().count() < self.inputs[task].len(),
            listed_first: std::cmp::Reverse(task),
        }
    }

    /// It has just one input, from an actuator. People list sensors first, and one driver often
    /// both commands a motor and reads its encoder.
    fn is_sensor(&self, task: TaskId) -> bool {
        let system = self.system;
        let [input] = self.inputs[task][..] else { return false };
        let actuator = system.edges[input].from;
        let shares_node = system.tasks[actuator].node == system.tasks[task].node;
        self.system.tasks[task].is_device()
            || task < actuator
            || (shares_node && self.inputs[actuator].len() == 1)
    }
}
