//! Places the boxes of a graph in rows, so that it fits a laptop's screen.
//!
//! `dagre` finds the rows and their order, and keeps a place in a row for each arrow that passes it. It
//! knows no limit to the width. So a row that is too full is split here, and all are then squeezed.

use dagre::graph::{Graph, GraphOptions};
use dagre::{EdgeLabel, LayoutOptions, NodeLabel};

// In pixels.
const WIDEST: f64 = 1200.0;
/// What a box or an arrow keeps free on each side.
const CLEARANCE: f64 = 5.0;
/// How often each place is drawn towards those that it is joined to, after squeezing.
const STRAIGHTENINGS: usize = 4;

/// Two boxes, the upper one first.
pub type Ends = (usize, usize);

/// Where a box is, or where an arrow passes a row.
#[derive(Clone, Copy)]
pub struct Place {
    pub row: usize,
    pub centre: f64,
    pub width: f64,
}

pub struct Layout {
    /// The boxes come first, in their order.
    pub places: Vec<Place>,
    /// For each arrow, its places from the top.
    pub routes: Vec<Vec<usize>>,
    pub width: f64,
}

impl Layout {
    /// The arrows join all the boxes, and each leads to a later one.
    pub fn new(widths: &[f64], arrows: &[Ends]) -> Self {
        let mut layout = Self::by_dagre(widths, arrows, None);
        let natural = &layout.places[..widths.len()];
        let most = layout.rows().iter().map(Vec::len).max().unwrap_or(1).min(widths.len());
        // The fewest splits that make it fit, or else those that make it narrowest.
        let splits = (2..=most.max(2)).rev().map(|most| split_rows(natural, most));
        let excess = |rows: &Vec<usize>| packed_width(widths, arrows, rows).max(WIDEST) as u64;
        if let Some(rows) = splits.min_by_key(excess)
            && rows.iter().zip(natural).any(|(&row, place)| row != place.row)
        {
            layout = Self::by_dagre(widths, arrows, Some(&rows));
        }
        let rows: Vec<usize> =
            layout.places[..widths.len()].iter().map(|place| place.row).collect();
        layout.squeeze(packed_width(widths, arrows, &rows).max(WIDEST));
        layout
    }

    /// `dagre` makes each arrow as short as it may be. So if that is given by `rows`, those result.
    fn by_dagre(widths: &[f64], arrows: &[Ends], rows: Option<&[usize]>) -> Self {
        let mut graph =
            Graph::with_options(GraphOptions { directed: true, multigraph: true, compound: true });
        for (id, &width) in widths.iter().enumerate() {
            graph.set_node(
                id.to_string(),
                Some(NodeLabel { width, height: 1.0, ..NodeLabel::default() }),
            );
        }
        let names = |id: usize| [arrows[id].0, arrows[id].1, id].map(|number| number.to_string());
        for (id, &(from, to)) in arrows.iter().enumerate() {
            let minlen = rows.map_or(1, |rows| rows[to] - rows[from]) as i32;
            let [from, to, name] = names(id);
            graph.set_edge(
                from,
                to,
                Some(EdgeLabel { minlen, ..EdgeLabel::default() }),
                Some(&name),
            );
        }
        let apart = 2.0 * CLEARANCE;
        dagre::layout(
            &mut graph,
            Some(LayoutOptions { nodesep: apart, edgesep: apart, ..LayoutOptions::default() }),
        );

        // Between each two rows, `dagre` has one more for the arrows' labels.
        let place = |(id, &width): (usize, &f64)| {
            let found = graph.node(&id.to_string()).and_then(|node| node.rank.zip(node.x));
            let (rank, centre) = found.unwrap_or_default();
            Place { row: rank as usize / 2, centre, width }
        };
        let mut places: Vec<Place> = widths.iter().enumerate().map(place).collect();
        let mut routes = Vec::new();
        for (id, &(upper, lower)) in arrows.iter().enumerate() {
            let [from, to, name] = names(id);
            let points = graph.edge(&from, &to, Some(&name)).map_or(&[][..], |edge| &edge.points);
            let mut route = vec![upper];
            for (row, point) in
                (places[upper].row + 1..places[lower].row).zip(points.iter().step_by(2).skip(1))
            {
                route.push(places.len());
                places.push(Place { row, centre: point.x, width: 0.0 });
            }
            route.push(lower);
            routes.push(route);
        }
        Self { width: right_of(&places), places, routes }
    }

    /// Each row's places, from the left.
    fn rows(&self) -> Vec<Vec<usize>> {
        in_rows(&self.places)
    }

    fn squeeze(&mut self, limit: f64) {
        let (rows, scale) = (self.rows(), (limit / (self.width + 2.0 * CLEARANCE)).min(1.0));
        self.width = limit.min(self.width + 2.0 * CLEARANCE);
        let mut joined = vec![Vec::new(); self.places.len()];
        for pair in self.routes.iter().flat_map(|route| route.windows(2)) {
            joined[pair[0]].push(pair[1]);
            joined[pair[1]].push(pair[0]);
        }
        for place in &mut self.places {
            place.centre = (place.centre + CLEARANCE) * scale;
        }
        for row in &rows {
            self.push_apart(row);
        }
        let straightenings = if scale < 1.0 { STRAIGHTENINGS } else { 0 };
        for row in rows.iter().cycle().take(straightenings * rows.len()) {
            for &id in row {
                let centres =
                    joined[id].iter().chain([&id]).map(|&other| self.places[other].centre);
                self.places[id].centre = centres.sum::<f64>() / (joined[id].len() + 1) as f64;
            }
            self.push_apart(row);
        }
        self.trim();
    }

    fn trim(&mut self) {
        let lefts = self.places.iter().map(|place| place.centre - place.width / 2.0);
        let unused = lefts.fold(f64::MAX, f64::min) - CLEARANCE;
        for place in &mut self.places {
            place.centre -= unused;
        }
        self.width = right_of(&self.places) + CLEARANCE;
    }

    /// Takes the mean of pushing them all to the right, and of pushing them all to the left.
    fn push_apart(&mut self, row: &[usize]) {
        // With each place's room taken out, they only have to be in order.
        let (mut taken, mut lefts, mut free) = (0.0, Vec::new(), Vec::new());
        for &id in row {
            let Place { centre, width, .. } = self.places[id];
            lefts.push(taken + CLEARANCE + width / 2.0);
            free.push(centre - (taken + CLEARANCE + width / 2.0));
            taken += width + 2.0 * CLEARANCE;
        }
        for (position, &id) in row.iter().enumerate() {
            let pushed_right = free[..=position].iter().copied().fold(f64::MIN, f64::max);
            let pushed_left = free[position..].iter().copied().fold(f64::MAX, f64::min);
            let between = ((pushed_right + pushed_left) / 2.0).min(self.width - taken).max(0.0);
            self.places[id].centre = lefts[position] + between;
        }
    }
}

fn right_of(places: &[Place]) -> f64 {
    places.iter().map(|place| place.centre + place.width / 2.0).fold(0.0, f64::max)
}

fn in_rows(places: &[Place]) -> Vec<Vec<usize>> {
    let mut rows =
        vec![Vec::new(); places.iter().map(|place| place.row + 1).max().unwrap_or_default()];
    for (id, place) in places.iter().enumerate() {
        rows[place.row].push(id);
    }
    for row in &mut rows {
        row.sort_by(|&a, &b| places[a].centre.total_cmp(&places[b].centre));
    }
    rows
}

/// Each box's row, with so many in one at most. Neighbours take turns, so that arrows can pass between them.
fn split_rows(boxes: &[Place], most: usize) -> Vec<usize> {
    let (mut rows, mut first) = (vec![0; boxes.len()], 0);
    for row in in_rows(boxes) {
        let count = row.len().div_ceil(most);
        for (position, id) in row.into_iter().enumerate() {
            rows[id] = first + position % count;
        }
        first += count;
    }
    rows
}

/// The width that the fullest row needs.
fn packed_width(widths: &[f64], arrows: &[Ends], rows: &[usize]) -> f64 {
    let mut needed = vec![0.0; rows.iter().max().map_or(0, |last| last + 1)];
    let passes = arrows
        .iter()
        .flat_map(|&(upper, lower)| rows[upper] + 1..rows[lower])
        .map(|row| (row, 0.0));
    for (row, width) in rows.iter().copied().zip(widths.iter().copied()).chain(passes) {
        needed[row] += width + 2.0 * CLEARANCE;
    }
    needed.into_iter().fold(0.0, f64::max)
}
