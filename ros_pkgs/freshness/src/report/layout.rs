//! Places the boxes of a graph in rows, and leads its arrows between them.
//!
//! `dagre` orders each row, and keeps a place in it for each arrow that passes. Two things are added
//! here. A row that is too wide for a laptop is split. And an arrow bends only between two rows, so
//! it never runs behind a box.

use std::collections::BTreeMap;

use dagre::graph::{Graph, GraphOptions};
use dagre::{EdgeLabel, LayoutOptions, NodeLabel};

// In pixels.
const WIDEST: f64 = 1200.0;
const BETWEEN_BOXES: f64 = 14.0;
const BETWEEN_ARROWS: f64 = 8.0;
const BETWEEN_ROWS: f64 = 44.0;
const MARGIN: f64 = 6.0;
/// An arrow ends straight for so long, so that its head points into the box.
const STRAIGHT_END: f64 = 8.0;
/// Each is tried in turn, until the graph is narrow enough.
const BOXES_IN_A_ROW: [usize; 5] = [12, 8, 6, 4, 3];

#[derive(Clone, Copy, Default)]
pub struct Size {
    pub width: f64,
    pub height: f64,
}

pub struct Frame {
    pub left: f64,
    pub top: f64,
    pub size: Size,
}

pub struct Placed {
    pub size: Size,
    pub frames: Vec<Frame>,
    /// For each arrow, its SVG path.
    pub paths: Vec<String>,
}

type Ends = (usize, usize);

/// The arrows join all the boxes. One that leads to an earlier box is drawn upwards.
pub fn place(sizes: &[Size], arrows: &[Ends]) -> Placed {
    let downwards: Vec<Ends> =
        arrows.iter().map(|&(from, to)| (from.min(to), from.max(to))).collect();
    let natural = Laid::out(sizes, &downwards, None);
    let mut narrowest = None::<Laid>;
    for most in BOXES_IN_A_ROW {
        if narrowest.as_ref().unwrap_or(&natural).width() <= WIDEST {
            break;
        }
        let split = Laid::out(sizes, &downwards, Some(&natural.split_rows(most)));
        if split.width() < narrowest.as_ref().unwrap_or(&natural).width() {
            narrowest = Some(split);
        }
    }
    narrowest.unwrap_or(natural).placed(arrows)
}

/// What `dagre` has found. Only the rows and the positions across count.
struct Laid<'a> {
    sizes: &'a [Size],
    /// For each box.
    rows: Vec<usize>,
    centres: Vec<f64>,
    /// For each arrow, where it passes each row between its ends, from the top.
    passes: Vec<Vec<f64>>,
}

impl<'a> Laid<'a> {
    /// `dagre` makes each arrow as short as it may be. So if that is given by `rows`, those result.
    fn out(sizes: &'a [Size], arrows: &[Ends], rows: Option<&[usize]>) -> Self {
        let mut graph =
            Graph::with_options(GraphOptions { directed: true, multigraph: true, compound: true });
        for (id, size) in sizes.iter().enumerate() {
            graph.set_node(
                id.to_string(),
                Some(NodeLabel { width: size.width, height: 1.0, ..NodeLabel::default() }),
            );
        }
        let names = |id: usize| [arrows[id].0, arrows[id].1, id].map(|number| number.to_string());
        for (id, &(from, to)) in arrows.iter().enumerate().filter(|(_, (from, to))| from != to) {
            let minlen = rows.map_or(1, |rows| rows[to] - rows[from]) as i32;
            let [from, to, name] = names(id);
            graph.set_edge(
                from,
                to,
                Some(EdgeLabel { minlen, ..EdgeLabel::default() }),
                Some(&name),
            );
        }
        let options = LayoutOptions {
            nodesep: BETWEEN_BOXES,
            edgesep: BETWEEN_ARROWS,
            ..LayoutOptions::default()
        };
        dagre::layout(&mut graph, Some(options));

        let node = |id: usize| graph.node(&id.to_string());
        // Between each two rows, `dagre` has one more for the arrows' labels.
        let row = |id| node(id).and_then(|node| node.rank).unwrap_or_default() as usize / 2;
        let passes = |id: usize| {
            let [from, to, name] = names(id);
            let points = graph.edge(&from, &to, Some(&name)).map_or(&[][..], |edge| &edge.points);
            let in_rows = points.iter().step_by(2).skip(1).map(|point| point.x);
            in_rows.take(points.len().saturating_sub(3) / 2).collect()
        };
        Self {
            sizes,
            rows: (0..sizes.len()).map(row).collect(),
            centres: (0..sizes.len())
                .map(|id| node(id).and_then(|node| node.x).unwrap_or_default())
                .collect(),
            passes: (0..arrows.len()).map(passes).collect(),
        }
    }

    /// The leftmost and the rightmost point.
    fn extent(&self) -> (f64, f64) {
        let sides = self
            .centres
            .iter()
            .zip(self.sizes)
            .flat_map(|(x, size)| [x - size.width / 2.0, x + size.width / 2.0]);
        let all = sides.chain(self.passes.iter().flatten().copied());
        all.fold((f64::MAX, f64::MIN), |(left, right), x| (left.min(x), right.max(x)))
    }

    fn width(&self) -> f64 {
        let (left, right) = self.extent();
        right - left + 2.0 * MARGIN
    }

    /// New rows, with so many boxes at most. Neighbours take turns, so that arrows can pass between them.
    fn split_rows(&self, most: usize) -> Vec<usize> {
        let mut by_row: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
        for (id, &row) in self.rows.iter().enumerate() {
            by_row.entry(row).or_default().push(id);
        }
        let (mut rows, mut first) = (vec![0; self.rows.len()], 0);
        for mut boxes in by_row.into_values() {
            boxes.sort_by(|&a, &b| self.centres[a].total_cmp(&self.centres[b]));
            let count = boxes.len().div_ceil(most);
            for (position, id) in boxes.into_iter().enumerate() {
                rows[id] = first + position % count;
            }
            first += count;
        }
        rows
    }

    fn placed(&self, arrows: &[Ends]) -> Placed {
        let shift = MARGIN - self.extent().0;
        // The top and the bottom of each row. Its boxes are all as high as it is.
        let mut bands: Vec<(f64, f64)> = Vec::new();
        for row in 0..=self.rows.iter().copied().max().unwrap_or_default() {
            let in_row = self.rows.iter().zip(self.sizes).filter(|(own, _)| **own == row);
            let top = bands.last().map_or(MARGIN, |above| above.1 + BETWEEN_ROWS);
            bands.push((top, top + in_row.map(|(_, size)| size.height).fold(0.0, f64::max)));
        }
        let frame = |id: usize| {
            let ((top, bottom), width) = (bands[self.rows[id]], self.sizes[id].width);
            Frame {
                left: self.centres[id] - width / 2.0 + shift,
                top,
                size: Size { width, height: bottom - top },
            }
        };
        let path = |(id, &(from, to)): (usize, &Ends)| {
            let stops = self.stops(id, arrows).into_iter().zip(&bands[self.rows[from.min(to)]..]);
            let mut stops: Vec<Stop> = stops
                .map(|(x, &(top, bottom))| Stop { x: x + shift, enters: top, leaves: bottom })
                .collect();
            if to < from {
                stops = stops
                    .iter()
                    .rev()
                    .map(|stop| Stop { x: stop.x, enters: stop.leaves, leaves: stop.enters })
                    .collect();
            }
            path_through(&stops)
        };
        Placed {
            size: Size {
                width: self.width(),
                height: bands.last().map_or(0.0, |last| last.1) + MARGIN,
            },
            frames: (0..self.sizes.len()).map(frame).collect(),
            paths: arrows.iter().enumerate().map(path).collect(),
        }
    }

    /// Where an arrow is in each of its rows, from the top. Those that share a box's side are spread along it.
    fn stops(&self, id: usize, arrows: &[Ends]) -> Vec<f64> {
        let upper = |id: usize| arrows[id].0.min(arrows[id].1);
        let lower = |id: usize| arrows[id].0.max(arrows[id].1);
        let below = |id: usize| self.passes[id].first().copied().unwrap_or(self.centres[lower(id)]);
        let above = |id: usize| self.passes[id].last().copied().unwrap_or(self.centres[upper(id)]);
        let on_side = |end: &dyn Fn(usize) -> usize, heading: &dyn Fn(usize) -> f64| {
            let sharing: Vec<usize> =
                (0..arrows.len()).filter(|&other| end(other) == end(id)).collect();
            let to_the_left = sharing
                .iter()
                .filter(|&&other| (heading(other), other) < (heading(id), id))
                .count();
            let share = (to_the_left + 1) as f64 / (sharing.len() + 1) as f64;
            self.centres[end(id)] + self.sizes[end(id)].width * (share - 0.5)
        };
        if upper(id) == lower(id) {
            return Vec::new();
        }
        [&[on_side(&upper, &below)], &self.passes[id][..], &[on_side(&lower, &above)]].concat()
    }
}

/// Where an arrow meets a row.
struct Stop {
    x: f64,
    enters: f64,
    leaves: f64,
}

fn path_through(stops: &[Stop]) -> String {
    let mut path =
        stops.first().map_or(String::new(), |first| format!("M{:.0} {:.0}", first.x, first.leaves));
    for (position, pair) in stops.windows(2).enumerate() {
        let (from, to) = (&pair[0], &pair[1]);
        let is_last = position + 2 == stops.len();
        let straight = if is_last { STRAIGHT_END.copysign(to.enters - from.leaves) } else { 0.0 };
        let (bent, end) = (to.enters - straight, if is_last { to.enters } else { to.leaves });
        let middle = (from.leaves + bent) / 2.0;
        path += &format!(
            "C{:.0} {middle:.0} {x:.0} {middle:.0} {x:.0} {bent:.0}V{end:.0}",
            from.x,
            x = to.x
        );
    }
    path
}
