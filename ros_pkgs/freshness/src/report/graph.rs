//! The graph, in columns from sensors to actuators.

use std::collections::HashSet;

use freshness_synth::graph::Graph;
use freshness_synth::paper::chains;
use freshness_synth::{Edge, System};
use minijinja::{Value, context};

use super::{fitted, hue};

const BOX: (usize, usize) = (170, 40);
const PITCH: (usize, usize) = (250, 56);

pub fn drawing(system: &System) -> Value {
    let graph = Graph::new(system);
    let cells = cells(system, &graph);
    let corner = |task: usize| (30 + cells[task].0 * PITCH.0, 10 + cells[task].1 * PITCH.1);
    let dominant: HashSet<usize> = chains::dominant(system, &graph).into_iter().flatten().collect();

    let boxes = system.tasks.iter().enumerate().map(|(id, task)| {
        let (x, y) = corner(id);
        let detail = fitted(&format!("{} every {}", task.wcet, task.period.round_up(4)), BOX.0 as f64);
        context! { x, y, detail, name => task.name, label => fitted(&task.name, BOX.0 as f64 - 8.0), hue => hue(id) }
    });
    let arrow = |(id, edge): (usize, &Edge)| {
        let ((from_x, from_y), (to_x, to_y)) = (corner(edge.from), corner(edge.to));
        let (from_x, from_y, to_y) = (from_x + BOX.0, from_y + BOX.1 / 2, to_y + BOX.1 / 2);
        context! {
            path => format!("M{from_x} {from_y} C{} {from_y} {} {to_y} {to_x} {to_y}", from_x + 50, to_x as i64 - 50),
            title => format!("{}: at most {}", system.edge_name(id), edge.max_age),
            dominant => dominant.contains(&id),
            feedback => !graph.inputs[edge.to].contains(&id),
        }
    };
    let corners = || (0..system.tasks.len()).map(corner);
    context! {
        width => corners().map(|(x, _)| x + BOX.0 + 30).max(),
        height => corners().map(|(_, y)| y + BOX.1 + 10).max(),
        box_width => BOX.0,
        box_height => BOX.1,
        boxes => boxes.collect::<Value>(),
        arrows => system.edges.iter().enumerate().map(arrow).collect::<Value>(),
    }
}

/// Each task's column and row. A column is sorted by the mean row of its tasks' producers.
fn cells(system: &System, graph: &Graph) -> Vec<(usize, usize)> {
    let producers = |task: usize| graph.inputs[task].iter().map(|&id| system.edges[id].from);
    let mut cells = vec![(0, 0); system.tasks.len()];
    for &task in &graph.order {
        cells[task].0 = producers(task).map(|producer| cells[producer].0 + 1).max().unwrap_or(0);
    }
    for column in 0..=cells.iter().map(|cell| cell.0).max().unwrap_or(0) {
        let mut tasks: Vec<usize> =
            (0..cells.len()).filter(|&task| cells[task].0 == column).collect();
        tasks.sort_by_key(|&task| {
            producers(task).map(|it| 16 * cells[it].1).sum::<usize>()
                / producers(task).count().max(1)
        });
        tasks.into_iter().zip(0..).for_each(|(task, row)| cells[task].1 = row);
    }
    cells
}
