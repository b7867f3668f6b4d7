//! The rate, jitter and gaps of a series of instants, in bounded memory.
//!
//! The period is the slope of a line through the instants. So a late one does not move it, and
//! nor does a gap.

use freshness_time::{Span, Time};
use serde::Serialize;

/// So many intervals are judged together, by the median of the first few.
const BLOCK: usize = 4096;
const FIRST_FEW: usize = 255;
/// Fewer intervals than this show no rate.
const FEWEST: u64 = 4;
/// The periods in a longer gap cannot be counted, so a new line begins after it.
const MAX_PERIODS_IN_A_GAP: f64 = 4.0;
/// A period is taken to be meant as a round one if it is this near. Gates follow a device so far.
const NEAR: f64 = 0.02;

/// How often something happens.
#[derive(Clone, Copy, Default, Serialize)]
#[allow(missing_docs)]
pub struct Rate {
    pub count: u64,
    /// If it is steady, that of its clock, which no gap lengthens. Otherwise, the mean interval.
    pub period_ns: Option<Span>,
    pub is_steady: bool,
    /// The period that it was probably meant to have.
    pub nominal_period_ns: Option<Span>,
    /// By how much its period is longer than that.
    pub drift_ppm: Option<f64>,
    /// The standard deviation of its intervals, without the gaps.
    pub jitter_ns: Span,
    pub gaps: u64,
    pub longest_interval_ns: Span,
}

/// A series of instants.
#[derive(Default)]
pub struct RateStats {
    count: u64,
    last: Option<Time>,
    /// Intervals that have yet to be judged, in nanoseconds.
    block: Vec<f64>,
    /// That of the first block.
    first_median: Option<f64>,
    usual: Option<Usual>,
    all: Moments,
    without_gaps: Moments,
    /// How many intervals were in steady blocks.
    steady: u64,
    longest: f64,
    /// Over all lines, the sums of products of deviations: periods with periods, and with times.
    spread: f64,
    covariance: f64,
}

/// What the intervals of a block are like.
#[derive(Clone, Copy)]
enum Usual {
    Steady {
        median: f64,
    },
    /// They come in bursts, or at random.
    Irregular {
        long: f64,
    },
}

#[derive(Default)]
struct Moments {
    count: u64,
    sum: f64,
    squares: f64,
}

/// Instants that are whole periods apart, each counted from the first.
#[derive(Default)]
struct Line {
    periods: f64,
    time: f64,
    of_periods: Moments,
    sum_of_times: f64,
    products: f64,
}

impl RateStats {
    /// The next instant begins the series anew, and the time until then is no gap.
    pub fn pause(&mut self) {
        self.judge_block();
        self.last = None;
    }

    /// The next instant.
    pub fn add(&mut self, instant: Time) {
        self.count += 1;
        if let Some(last) = self.last.replace(instant) {
            // The messages of two publishers may overtake each other.
            self.block.push((instant - last).max(Span::ZERO).as_nanos() as f64);
        }
        if self.block.len() == BLOCK {
            self.judge_block();
        }
    }

    /// Counts an instant that is no part of the series.
    pub fn count_only(&mut self) {
        self.count += 1;
    }

    fn judge_block(&mut self) {
        let mut block = std::mem::take(&mut self.block);
        let has_too_few = block.len() < FIRST_FEW;
        let Some(usual) = self.usual.filter(|_| has_too_few).or_else(|| Usual::of(&block)) else {
            return;
        };
        self.usual = Some(usual);
        let gap = match usual {
            Usual::Steady { median } => 1.5 * median,
            Usual::Irregular { long } => 3.0 * long,
        };
        for &interval in &block {
            self.all.add(interval);
            self.longest = self.longest.max(interval);
            if interval <= gap {
                self.without_gaps.add(interval);
            }
        }
        // A topic that changes its rate has no one period.
        if let Usual::Steady { median } = usual
            && (median / *self.first_median.get_or_insert(median) - 1.0).abs() < 0.1
        {
            self.steady += block.len() as u64;
            self.fit_lines(&block, median);
        }
        block.clear();
        self.block = block;
    }

    fn fit_lines(&mut self, block: &[f64], median: f64) {
        let (mut line, rate) = (Line::default(), 1.0 / median);
        for &interval in block {
            let periods = (interval * rate + 0.5) as i64 as f64;
            if (1.0..=MAX_PERIODS_IN_A_GAP).contains(&periods) {
                line.extend(periods, interval);
            } else {
                self.end_line(std::mem::take(&mut line));
            }
        }
        self.end_line(line);
    }

    fn end_line(&mut self, Line { of_periods, sum_of_times, products, .. }: Line) {
        // Its first instant is at zero, and so adds to no sum.
        let count = (of_periods.count + 1) as f64;
        self.spread += of_periods.squares - of_periods.sum * of_periods.sum / count;
        self.covariance += products - of_periods.sum * sum_of_times / count;
    }

    /// With the gaps.
    pub fn mean_interval(&mut self) -> Span {
        self.judge_block();
        span(self.all.mean())
    }

    /// Without a `nominal` period, it is taken to be the round one nearby, if there is one.
    pub fn rate(&mut self, nominal: Option<Span>) -> Rate {
        self.judge_block();
        let is_steady =
            self.all.count >= FEWEST && self.steady * 10 >= self.all.count * 9 && self.spread > 0.0;
        let period = if is_steady { self.covariance / self.spread } else { self.all.mean() };
        let nominal = nominal.or_else(|| round_period_near(period)).filter(|_| is_steady);
        Rate {
            count: self.count,
            period_ns: (period >= 1.0 && self.all.count >= FEWEST).then(|| span(period)),
            is_steady,
            nominal_period_ns: nominal,
            drift_ppm: nominal.map(|nominal| 1e6 * (period / nominal.as_nanos() as f64 - 1.0)),
            jitter_ns: span(self.without_gaps.standard_deviation()),
            gaps: self.all.count - self.without_gaps.count,
            longest_interval_ns: span(self.longest),
        }
    }
}

impl Usual {
    fn of(block: &[f64]) -> Option<Self> {
        let mut sorted = block[..block.len().min(FIRST_FEW)].to_vec();
        sorted.sort_unstable_by(f64::total_cmp);
        let last = sorted.len().checked_sub(1)?;
        let [short, median, long] =
            [25, 50, 90].map(|percent| sorted[(last * percent).div_ceil(100)]);
        // Within a burst, the intervals may be as alike as a clock's.
        let is_steady = short > 0.75 * median && long <= (MAX_PERIODS_IN_A_GAP + 0.5) * median;
        Some(if is_steady { Self::Steady { median } } else { Self::Irregular { long } })
    }
}

impl Moments {
    fn add(&mut self, value: f64) {
        self.count += 1;
        self.sum += value;
        self.squares += value * value;
    }

    fn mean(&self) -> f64 {
        self.sum / self.count.max(1) as f64
    }

    fn standard_deviation(&self) -> f64 {
        (self.squares / self.count.max(1) as f64 - self.mean().powi(2)).max(0.0).sqrt()
    }
}

impl Line {
    fn extend(&mut self, periods: f64, interval: f64) {
        self.periods += periods;
        self.time += interval;
        self.of_periods.add(self.periods);
        self.sum_of_times += self.time;
        self.products += self.periods * self.time;
    }
}

fn span(nanos: f64) -> Span {
    Span::nanos(nanos.round() as i64)
}

/// Such as that of 30 Hz, 15 Hz or 250 Hz, or 30 ms. The nearest is taken.
fn round_period_near(period: f64) -> Option<Span> {
    let rounded = |value: f64, steps: f64| {
        let step = 10_f64.powf(value.log10().floor()) / steps;
        (value / step).round() * step
    };
    let candidates = [1e9 / rounded(1e9 / period, 2.0), rounded(period, 1.0)];
    let error = |round: &f64| (period / round - 1.0).abs();
    let near = candidates.into_iter().filter(|round| error(round) <= NEAR);
    near.min_by(|a, b| error(a).total_cmp(&error(b))).map(span)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rate_of(micros: impl IntoIterator<Item = i64>) -> Rate {
        let mut stats = RateStats::default();
        for instant in micros {
            stats.add(Time::ZERO + Span::secs(1_700_000_000) + Span::micros(instant));
        }
        stats.rate(None)
    }

    #[test]
    fn neither_jitter_nor_gaps_move_the_period() {
        let is_kept = |frame: &i64| frame % 50 != 7 && !(300..500).contains(frame);
        let rate =
            rate_of((0..10_000).filter(is_kept).map(|frame| frame * 99_760 + frame * 7 % 5 * 500));
        assert_eq!((rate.nominal_period_ns, rate.gaps), (Some(Span::millis(100)), 197));
        assert!((rate.drift_ppm.unwrap() + 2400.0).abs() < 1.0, "{:?}", rate.drift_ppm);
        assert!((Span::micros(1100)..Span::micros(1300)).contains(&rate.jitter_ns));
        assert!(rate.longest_interval_ns > Span::secs(20));
    }

    #[test]
    fn bursts_and_a_change_of_rate_have_a_mean_rate_and_no_drift() {
        let bursts = rate_of((0..=1000).map(|count| count / 4 * 40_000 + count % 4 * 50));
        let changing =
            rate_of((0..20_000).map(|count| count * 1000 + (count - 10_000).max(0) * 1000));
        assert_eq!((bursts.period_ns, bursts.gaps), (Some(Span::millis(10)), 0));
        assert!([bursts, changing].iter().all(|rate| !rate.is_steady && rate.drift_ppm.is_none()));
    }

    #[test]
    fn only_a_round_rate_or_period_is_taken_to_be_meant() {
        let nominal = |micros: i64| rate_of((0..100).map(|count| count * micros)).nominal_period_ns;
        let round =
            [33_333_333, 66_666_667, 4_000_000, 30_000_000].map(|nanos| Some(Span::nanos(nanos)));
        assert_eq!([33_367, 66_700, 4_001, 30_010].map(nominal), round);
        assert_eq!(nominal(77_000), None);
    }

    #[test]
    fn too_few_instants_have_no_rate() {
        assert!(
            [vec![], vec![5], vec![5, 5, 5]]
                .map(rate_of)
                .iter()
                .all(|rate| rate.period_ns.is_none())
        );
    }
}
