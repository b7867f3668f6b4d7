//! Lays out the graph of tasks, in columns from sensors to actuators.
//!
//! Arrows are not routed around boxes. That keeps the layout quick for thousands of tasks.

use std::collections::HashSet;

use freshness_synth::graph::Graph;
use freshness_synth::paper::chains;
use freshness_synth::{EdgeId, Robot, System, Task, TaskId};
use minijinja::{Value, context};

use super::style::{fitted, hue};

// In pixels.
const BOX_WIDTH: usize = 170;
const BOX_HEIGHT: usize = 40;
const COLUMN_PITCH: usize = 250;
const ROW_PITCH: usize = 56;
const MARGIN_X: usize = 30;
const MARGIN_Y: usize = 10;
/// How far an arrow's control points are from its ends.
const BEND: usize = 50;

/// A task's place in the grid.
#[derive(Clone, Copy, Default)]
struct Cell {
    column: usize,
    row: usize,
}

impl Cell {
    fn left(self) -> usize {
        MARGIN_X + self.column * COLUMN_PITCH
    }

    fn top(self) -> usize {
        MARGIN_Y + self.row * ROW_PITCH
    }
}

pub fn drawing(robot: &Robot) -> Value {
    let (system, graph) = (&robot.system, Graph::of(robot));
    let cells = place_tasks(system, &graph);
    let dominant: HashSet<EdgeId> =
        chains::dominant(system, &graph).into_iter().flatten().collect();

    let boxes = system.tasks.iter().enumerate().map(|(id, task)| task_box(id, task, cells[id]));
    let arrows = system.edges.iter().enumerate().map(|(id, edge)| {
        context! {
            path => curve(cells[edge.from], cells[edge.to]),
            title => format!("{}: at most {}", system.edge_name(id), edge.max_age),
            dominant => dominant.contains(&id),
            feedback => !graph.inputs[edge.to].contains(&id),
        }
    });
    context! {
        width => cells.iter().map(|cell| cell.left() + BOX_WIDTH + MARGIN_X).max(),
        height => cells.iter().map(|cell| cell.top() + BOX_HEIGHT + MARGIN_Y).max(),
        box_width => BOX_WIDTH,
        box_height => BOX_HEIGHT,
        boxes => boxes.collect::<Value>(),
        arrows => arrows.collect::<Value>(),
    }
}

/// A task goes in the column after that of its last producer. A column is sorted by the mean row
/// of its tasks' producers, so that few arrows cross.
fn place_tasks(system: &System, graph: &Graph) -> Vec<Cell> {
    let producers = |task: TaskId| graph.inputs[task].iter().map(|&id| system.edges[id].from);
    let mut cells = vec![Cell::default(); system.tasks.len()];
    for &task in &graph.order {
        cells[task].column =
            producers(task).map(|producer| cells[producer].column + 1).max().unwrap_or(0);
    }
    let last_column = cells.iter().map(|cell| cell.column).max().unwrap_or(0);
    for column in 0..=last_column {
        let mut tasks: Vec<TaskId> =
            (0..cells.len()).filter(|&task| cells[task].column == column).collect();
        tasks.sort_by_key(|&task| {
            let rows: usize = producers(task).map(|producer| cells[producer].row).sum();
            // In sixteenths of a row, as a sort key must be whole.
            16 * rows / producers(task).count().max(1)
        });
        for (row, task) in tasks.into_iter().enumerate() {
            cells[task].row = row;
        }
    }
    cells
}

fn task_box(id: TaskId, task: &Task, cell: Cell) -> Value {
    let detail = format!("{} every {}", task.wcet, task.period.round_up(4));
    context! {
        x => cell.left(),
        y => cell.top(),
        name => task.name,
        // The label is bold, and so needs more room.
        label => fitted(&task.name, BOX_WIDTH as f64 - 8.0),
        detail => fitted(&detail, BOX_WIDTH as f64),
        hue => hue(id),
    }
}

/// An SVG path from the right side of one box to the left side of another.
fn curve(from: Cell, to: Cell) -> String {
    let (from_x, from_y) = (from.left() + BOX_WIDTH, from.top() + BOX_HEIGHT / 2);
    let (to_x, to_y) = (to.left(), to.top() + BOX_HEIGHT / 2);
    let leaving_x = from_x + BEND;
    let entering_x = to_x as i64 - BEND as i64;
    format!("M{from_x} {from_y} C{leaving_x} {from_y} {entering_x} {to_y} {to_x} {to_y}")
}
