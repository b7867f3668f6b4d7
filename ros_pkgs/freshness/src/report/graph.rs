//! The graph of tasks, from sensors at the top to actuators at the bottom.
//!
//! Each part that no edge joins to another is drawn by itself, so that the page can put them side by side.

use std::collections::{BTreeMap, HashSet};

use freshness_synth::chains::Graph;
use freshness_synth::{EdgeId, System, TaskId};
use minijinja::{Value, context};
use petgraph::unionfind::UnionFind;
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use super::arrows::{self, Band};
use super::layout::{Ends, Layout, Place};
use super::style::hue;
use crate::text::about;

/// Beyond this, nobody could read it, and laying it out would take minutes.
const MAX_TASKS: usize = 200;
const MAX_EDGES: usize = 400;

/// A name is broken into lines of so many columns. What does not fit into the last is cut from its middle.
const COLUMNS: usize = 18;
const MAX_LINES: usize = 3;
// In pixels. The names are in a fixed-width font.
const COLUMN_WIDTH: f64 = 7.3;
const DETAIL_COLUMN_WIDTH: f64 = 6.7;
const LINE_HEIGHT: f64 = 14.0;
const PADDING: f64 = 6.0;
const BETWEEN_ROWS: f64 = 44.0;

/// Tasks that edges join, producers first, and those edges.
#[derive(Default)]
struct Part {
    tasks: Vec<TaskId>,
    edges: Vec<EdgeId>,
}

/// The `heavy` edges stand out. Of a graph that is too large, only they are drawn.
pub fn drawing(system: &System, heavy: &[EdgeId]) -> Value {
    let graph = Graph::of(system);
    let is_whole = system.tasks.len() <= MAX_TASKS && system.edges.len() <= MAX_EDGES;
    let joins_two = |&id: &EdgeId| system.edges[id].from != system.edges[id].to;
    let mut edges: Vec<EdgeId> = (0..system.edges.len()).filter(joins_two).collect();
    if !is_whole {
        let shown: HashSet<&EdgeId> = heavy.iter().take(MAX_TASKS / 2).collect();
        edges.retain(|id| shown.contains(id));
    }
    let mut parts = parts(system, &graph, &edges);
    parts.retain(|part| is_whole || !part.edges.is_empty());
    parts.sort_by_key(|part| std::cmp::Reverse(part.tasks.len()));
    context! {
        is_whole,
        parts => parts.iter().map(|part| draw(system, &graph, part, heavy)).collect::<Value>(),
    }
}

fn parts(system: &System, graph: &Graph, edges: &[EdgeId]) -> Vec<Part> {
    let mut joined = UnionFind::new(system.tasks.len());
    for &id in edges {
        joined.union(system.edges[id].from, system.edges[id].to);
    }
    let mut parts: BTreeMap<TaskId, Part> = BTreeMap::new();
    for &task in &graph.order {
        parts.entry(joined.find(task)).or_default().tasks.push(task);
    }
    for &id in edges {
        parts.entry(joined.find(system.edges[id].to)).or_default().edges.push(id);
    }
    parts.into_values().collect()
}

fn draw(system: &System, graph: &Graph, part: &Part, heavy: &[EdgeId]) -> Value {
    let labels: Vec<Label> = part.tasks.iter().map(|&task| Label::of(system, task)).collect();
    let position =
        |task: TaskId| part.tasks.iter().position(|&own| own == task).unwrap_or_default();
    let ends: Vec<Ends> = part
        .edges
        .iter()
        .map(|&id| (position(system.edges[id].from), position(system.edges[id].to)))
        .collect();
    let downwards: Vec<Ends> =
        ends.iter().map(|&(from, to)| (from.min(to), from.max(to))).collect();
    let layout = Layout::new(&labels.iter().map(Label::width).collect::<Vec<_>>(), &downwards);
    let bands = bands(&layout, &labels);

    let task_box = |((&task, label), place): ((&TaskId, &Label), &Place)| {
        let (top, bottom) = bands[place.row];
        context! {
            x => (place.centre - place.width / 2.0).round(),
            y => top,
            width => place.width,
            height => bottom - top,
            first_baseline => (bottom - top - label.height()) / 2.0 + LINE_HEIGHT - 3.0,
            line_height => LINE_HEIGHT,
            name => system.tasks[task].name,
            lines => label.lines,
            detail => label.detail,
            hue => hue(task),
        }
    };
    let arrow = |(number, &id): (usize, &EdgeId)| {
        let (edge, (from, to)) = (&system.edges[id], ends[number]);
        let topic = edge.topic.as_ref().map(|topic| format!(" on {topic}")).unwrap_or_default();
        context! {
            path => arrows::path(&layout, &bands, number, to < from),
            title => format!("{} -> {}{topic}", system.tasks[edge.from].name, system.tasks[edge.to].name),
            heavy => heavy.contains(&id),
            feedback => !graph.inputs[edge.to].contains(&id),
        }
    };
    context! {
        width => layout.width.ceil(),
        height => bands.last().map(|(_, bottom)| bottom + PADDING),
        boxes => part.tasks.iter().zip(&labels).zip(&layout.places).map(task_box).collect::<Value>(),
        arrows => part.edges.iter().enumerate().map(arrow).collect::<Value>(),
    }
}

/// A row's boxes are all as high as its highest label needs.
fn bands(layout: &Layout, labels: &[Label]) -> Vec<Band> {
    let mut bands: Vec<Band> = Vec::new();
    for row in 0..=layout.places.iter().map(|place| place.row).max().unwrap_or_default() {
        let in_row = labels.iter().zip(&layout.places).filter(|(_, place)| place.row == row);
        let height = in_row.map(|(label, _)| label.height()).fold(0.0, f64::max) + 2.0 * PADDING;
        let top = bands.last().map_or(PADDING, |(_, bottom)| bottom + BETWEEN_ROWS);
        bands.push((top, top + height));
    }
    bands
}

struct Label {
    lines: Vec<String>,
    detail: String,
}

impl Label {
    fn of(system: &System, id: TaskId) -> Self {
        let task = &system.tasks[id];
        let detail = format!("{} / {} ms", about(system.tasks[id].typical), about(task.period));
        Self { lines: wrapped(&task.name), detail }
    }

    /// That of its box.
    fn width(&self) -> f64 {
        let columns = self.lines.iter().map(|line| line.width()).max().unwrap_or_default();
        let text =
            (columns as f64 * COLUMN_WIDTH).max(self.detail.len() as f64 * DETAIL_COLUMN_WIDTH);
        (text + 2.0 * PADDING).ceil()
    }

    fn height(&self) -> f64 {
        LINE_HEIGHT * (self.lines.len() + 1) as f64
    }
}

/// Breaks a name after a separator where it can. The end of a long name is kept, since that tells it apart.
fn wrapped(name: &str) -> Vec<String> {
    let mut lines = vec![String::new()];
    for word in name.split_inclusive(['/', '_', '.', ' ']) {
        let mut needed = word.width().min(COLUMNS);
        for letter in word.chars() {
            let used = lines.last().map_or(0, |line| line.width());
            if used + needed.max(letter.width().unwrap_or(1)) > COLUMNS {
                lines.push(String::new());
            }
            needed = 0;
            let last = lines.len() - 1;
            lines[last].push(letter);
        }
    }
    if lines.len() > MAX_LINES {
        lines.drain(1..=lines.len() - MAX_LINES);
        lines[0].push('…');
    }
    lines
}

#[cfg(test)]
mod tests {
    use super::wrapped;

    #[test]
    fn a_long_name_keeps_its_start_and_its_end() {
        assert_eq!(
            wrapped("local_costmap/local_costmap.on_scan"),
            ["local_costmap/", "local_costmap.on_", "scan"]
        );
        assert_eq!(wrapped(&"カ".repeat(10)), ["カ".repeat(9), "カ".into()]);
        let lines = wrapped("perception/object_recognition/detection/clustering/shape_estimation");
        assert_eq!(lines, ["perception/object_…", "clustering/shape_", "estimation"]);
    }
}
