//! The consensus search: one offset of a shared producer that suits all its consumers.

use super::anchors::just_in_time;
use crate::{Edge, Span, System};

/// Each step passes one window, and windows repeat within the producer's period.
const MAX_STEPS: usize = 100_000;

/// The releases of a producer that keep one edge's bound: `latest - width..=latest`, and the
/// same again every `repeat`.
struct Window {
    latest: Span,
    width: Span,
    repeat: Span,
}

impl Window {
    fn new(system: &System, edge: &Edge, offsets: &[Span]) -> Self {
        let producer = &system.tasks[edge.from];
        let repeat = producer.period.gcd(system.tasks[edge.to].period);
        let latest = just_in_time(system, edge, offsets);
        let anchor = offsets[edge.to] + system.cost(edge.to);
        // Unless the periods are harmonic, some job reads a sample `period - repeat` older.
        let earliest = anchor - edge.max_age - producer.bcet + (producer.period - repeat);
        Self { latest, width: latest - earliest, repeat }
    }

    /// How far `offset` must move back to be inside.
    fn distance_back(&self, offset: Span) -> Span {
        let early_by = (self.latest - offset).modulo(self.repeat);
        if early_by <= self.width { Span::ZERO } else { self.repeat - early_by }
    }
}

/// The latest offset that is inside every edge's window. The edges share their producer.
pub fn search(system: &System, edges: &[&Edge], offsets: &[Span]) -> Option<Span> {
    let windows: Vec<Window> =
        edges.iter().map(|edge| Window::new(system, edge, offsets)).collect();
    if windows.iter().any(|window| window.width < Span::ZERO) {
        return None;
    }
    let start = windows.iter().map(|window| window.latest).min()?;
    let mut offset = start;
    for _ in 0..MAX_STEPS {
        match windows.iter().map(|window| window.distance_back(offset)).max()? {
            Span::ZERO => return Some(offset),
            distance => offset -= distance,
        }
        if start - offset >= system.tasks[edges[0].from].period {
            break;
        }
    }
    None
}
