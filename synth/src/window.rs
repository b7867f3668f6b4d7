//! The stretch of each period in which a task may be running, and which tasks never meet.
//!
//! Two jobs *meet* if their windows overlap, so that they may want a core at the same time.

use crate::Span;

/// Job `k` is ready no sooner than `k * period + opens`, and done by `k * period + closes`.
#[derive(Clone, Copy, Debug)]
pub struct Window {
    pub period: Span,
    pub opens: Span,
    pub closes: Span,
    /// Windows of one group keep a known phase to one another.
    pub group: usize,
}

impl Window {
    /// The most jobs of `other` that one job of this task can meet.
    pub fn meetings(&self, other: &Self) -> i64 {
        // From job to job, the phase between the two moves by a multiple of this.
        let step =
            if self.group == other.group { self.period.gcd(other.period) } else { Span::TICK };
        // A job of `other` is met if it closes after this one opens, by less than `reach`.
        let reach = (self.closes - self.opens) + (other.closes - other.opens);
        let first = (other.closes - self.opens - Span::TICK).modulo(step) + Span::TICK;
        (reach - first).div_ceil(other.period).max(0)
    }

    /// Whether any job of this task can meet one of `other`.
    pub fn meets(&self, other: &Self) -> bool {
        self.meetings(other) > 0
    }
}

/// Sorts items into few classes, greedily, so that no two of one class meet.
pub fn disjoint_classes(items: &[usize], meet: impl Fn(usize, usize) -> bool) -> Vec<Vec<usize>> {
    let mut classes: Vec<Vec<usize>> = Vec::new();
    for &item in items {
        match classes.iter_mut().find(|class| !class.iter().any(|&other| meet(item, other))) {
            Some(class) => class.push(item),
            None => classes.push(vec![item]),
        }
    }
    classes
}

#[cfg(test)]
mod tests {
    use super::*;

    fn window(period: i64, opens: i64, length: i64) -> Window {
        Window {
            period: Span::nanos(period),
            opens: Span::nanos(opens),
            closes: Span::nanos(opens + length),
            group: 0,
        }
    }

    #[test]
    fn at_an_unknown_phase_meetings_are_the_most_of_any_phase() {
        for own_length in 1..=20 {
            for length in 1..=3 {
                let own = window(24, 0, own_length);
                let at_phase = |opens| own.meetings(&window(8, opens, length));
                let unknown = Window { group: 1, ..window(8, 5, length) };
                assert_eq!(Some(own.meetings(&unknown)), (0..8).map(at_phase).max());
            }
        }
    }

    #[test]
    fn windows_that_only_touch_do_not_meet() {
        assert!(!window(10, 0, 3).meets(&window(10, 3, 7)));
        assert!(window(10, 0, 3).meets(&window(10, 2, 7)));
        assert!(window(10, 0, 3).meets(&window(10, 3, 8)));
    }

    #[test]
    fn meetings_agree_with_counting() {
        for own_length in 1..=12 {
            for opens in 0..8 {
                for length in 1..=3 {
                    let met_by = |job: i64| {
                        let own_start = 12 * job;
                        let overlaps = |&start: &i64| {
                            start < own_start + own_length && start + length > own_start
                        };
                        (-9..9).map(|other| 8 * other + opens).filter(overlaps).count() as i64
                    };
                    let meetings = window(12, 0, own_length).meetings(&window(8, opens, length));
                    assert_eq!(meetings, met_by(0).max(met_by(1)));
                }
            }
        }
    }
}
