//! Leads each arrow through its places in a [`Layout`]. It bends only between two rows, so it never
//! runs behind a box.

use super::layout::Layout;

/// An arrow ends straight for so many pixels, so that its head points into the box.
const STRAIGHT_END: f64 = 8.0;

/// The top and the bottom of a row.
pub type Band = (f64, f64);

/// Where an arrow meets a row.
struct Stop {
    x: f64,
    enters: f64,
    leaves: f64,
}

/// The SVG path of one arrow.
pub fn path(layout: &Layout, bands: &[Band], arrow: usize, is_upwards: bool) -> String {
    let route = &layout.routes[arrow];
    let stop = |(step, &place): (usize, &usize)| {
        let (top, bottom) = bands[layout.places[place].row];
        let x = match step {
            0 => on_side(layout, arrow, |route| (route[0], route[1])),
            _ if step + 1 == route.len() => {
                on_side(layout, arrow, |route| (route[route.len() - 1], route[route.len() - 2]))
            }
            _ => layout.places[place].centre,
        };
        let (enters, leaves) = if is_upwards { (bottom, top) } else { (top, bottom) };
        Stop { x, enters, leaves }
    };
    let mut stops: Vec<Stop> = route.iter().enumerate().map(stop).collect();
    if is_upwards {
        stops.reverse();
    }
    through(&stops)
}

/// Arrows that share a side of a box are spread along it. `end` gives a route's box, and its place next to that.
fn on_side(layout: &Layout, arrow: usize, end: impl Fn(&[usize]) -> (usize, usize)) -> f64 {
    let own = end(&layout.routes[arrow]).0;
    let heading = |arrow: usize| (layout.places[end(&layout.routes[arrow]).1].centre, arrow);
    let sharing = || (0..layout.routes.len()).filter(|&other| end(&layout.routes[other]).0 == own);
    let to_the_left = sharing().filter(|&other| heading(other) < heading(arrow)).count();
    let share = (to_the_left + 1) as f64 / (sharing().count() + 1) as f64;
    layout.places[own].centre + layout.places[own].width * (share - 0.5)
}

fn through(stops: &[Stop]) -> String {
    let mut path = format!("M{:.0} {:.0}", stops[0].x, stops[0].leaves);
    for (step, pair) in stops.windows(2).enumerate() {
        let (from, to) = (&pair[0], &pair[1]);
        let is_last = step + 2 == stops.len();
        let straight = if is_last { STRAIGHT_END.copysign(to.enters - from.leaves) } else { 0.0 };
        let (bent, end) = (to.enters - straight, if is_last { to.enters } else { to.leaves });
        let (middle, x) = ((from.leaves + bent) / 2.0, to.x);
        path += &format!("C{:.0} {middle:.0} {x:.0} {middle:.0} {x:.0} {bent:.0}V{end:.0}", from.x);
    }
    path
}
