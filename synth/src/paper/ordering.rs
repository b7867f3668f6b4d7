//! Ordering by freshness, for one core.

use std::cmp::Reverse;

use crate::chains::Graph;
use crate::{Span, System, TaskId};

/// What is left to do in a depth-first walk from the consumers to their producers.
enum Step {
    Visit(TaskId),
    /// Its producers are all in the order by now.
    Append(TaskId),
}

/// Each task after its producers, with the producer that can wait longest first.
pub fn by_freshness(system: &System, graph: &Graph) -> Vec<TaskId> {
    let mut order = Vec::new();
    let mut visited = vec![false; system.tasks.len()];
    let sinks = (0..system.tasks.len()).rev().filter(|&task| graph.outputs[task].is_empty());
    let mut stack: Vec<Step> = sinks.map(Step::Visit).collect();
    while let Some(step) = stack.pop() {
        match step {
            Step::Append(task) => order.push(task),
            Step::Visit(task) if visited[task] => {}
            Step::Visit(task) => {
                visited[task] = true;
                stack.push(Step::Append(task));
                let mut inputs: Vec<_> =
                    graph.inputs[task].iter().map(|&id| &system.edges[id]).collect();
                // E alone is not enough: a long job also ages every sample made before it.
                inputs.sort_by_key(|edge| Reverse(edge.max_age + system.cost(edge.from)));
                stack.extend(inputs.iter().rev().map(|edge| Step::Visit(edge.from)));
            }
        }
    }
    order
}

/// Releases the tasks back to back in that order, each once its inputs have arrived.
pub fn offsets(system: &System, graph: &Graph, order: &[TaskId]) -> Vec<Span> {
    let mut offsets = vec![Span::ZERO; system.tasks.len()];
    let mut core_free = Span::ZERO;
    for &task in order {
        let inputs = graph.inputs[task].iter().map(|&id| &system.edges[id]);
        let arrivals =
            inputs.map(|edge| offsets[edge.from] + system.cost(edge.from) + system.delivery(edge));
        offsets[task] = arrivals.fold(core_free, Span::max);
        core_free = offsets[task] + system.cost(task);
    }
    offsets
}
