//! The stretch of each period in which a task may be running, and which tasks never meet.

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
        let step =
            if self.group == other.group { self.period.gcd(other.period) } else { Span::TICK };
        // A job of `other` is met if it closes after this one opens, by less than `reach`.
        let reach = (self.closes - self.opens) + (other.closes - other.opens);
        let first = (other.closes - self.opens - Span::TICK).modulo(step) + Span::TICK;
        (reach - first).div_ceil(other.period).max(0)
    }
}

/// Sorts items into few classes, greedily, so that no two of one class meet.
pub fn apart(items: &[usize], meet: impl Fn(usize, usize) -> bool) -> Vec<Vec<usize>> {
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

    #[test]
    fn meetings_agree_with_counting() {
        let window = |period, opens, length| Window {
            period: Span::nanos(period),
            opens: Span::nanos(opens),
            closes: Span::nanos(opens + length),
            group: 0,
        };
        for (own, opens, length) in
            (1..=12).flat_map(|own| (0..24).map(move |it| (own, it % 8, 1 + it / 8)))
        {
            let met = |k: i64| {
                let starts = (-9..9).map(|j| 8 * j + opens);
                starts.filter(|start| *start < 12 * k + own && start + length > 12 * k).count()
                    as i64
            };
            assert_eq!(window(12, 0, own).meetings(&window(8, opens, length)), met(0).max(met(1)));
        }
    }
}
