//! Durations and rates as people write them.

use std::fmt;
use std::str::FromStr;

use crate::Span;

const NANOS_PER_SECOND: i128 = 1_000_000_000;

/// Why a text is not a duration or a rate.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[allow(missing_docs)]
pub enum ParseError {
    #[error("has no unit")]
    NoUnit,
    #[error("has an unknown unit, `{0}`")]
    UnknownUnit(String),
    #[error("does not begin with a number")]
    NotANumber,
    #[error("is negative")]
    Negative,
    #[error("is finer than a nanosecond")]
    TooFine,
    #[error("is out of range: times go from 1ns to {}", Span::LIMIT)]
    OutOfRange,
}

/// An exact decimal number and the unit after it.
struct Quantity<'a> {
    digits: i128,
    scale: i128,
    unit: &'a str,
}

fn quantity(text: &str) -> Result<Quantity<'_>, ParseError> {
    let text = text.trim();
    if text.starts_with('-') {
        return Err(ParseError::Negative);
    }
    let end = text.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(text.len());
    let (number, unit) = text.split_at(end);
    let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
    if whole.len() > 18 {
        return Err(ParseError::OutOfRange);
    }
    if whole.len() + fraction.len() > 24 {
        return Err(ParseError::TooFine);
    }
    let digits = format!("{whole}{fraction}").parse().map_err(|_| ParseError::NotANumber)?;
    Ok(Quantity { digits, scale: 10_i128.pow(fraction.len() as u32), unit: unit.trim_start() })
}

fn in_range(nanos: i128) -> Result<Span, ParseError> {
    let span = i64::try_from(nanos).map(Span::nanos);
    span.ok().filter(|&span| span <= Span::LIMIT).ok_or(ParseError::OutOfRange)
}

impl FromStr for Span {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let Quantity { digits, scale, unit } = quantity(text)?;
        let nanos_per_unit = match unit {
            "ns" => 1,
            // The micro sign and the Greek letter look alike.
            "us" | "\u{b5}s" | "\u{3bc}s" => 1_000,
            "ms" => 1_000_000,
            "s" => NANOS_PER_SECOND,
            "" if digits == 0 => 1,
            "" => return Err(ParseError::NoUnit),
            _ => return Err(ParseError::UnknownUnit(unit.to_owned())),
        };
        if digits * nanos_per_unit % scale != 0 {
            return Err(ParseError::TooFine);
        }
        in_range(digits * nanos_per_unit / scale)
    }
}

/// Exact, and in a form that parses back.
impl fmt::Display for Span {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let nanos = self.as_nanos().unsigned_abs();
        let (unit, places) = match nanos {
            0 => return formatter.pad("0"),
            1..1_000 => ("ns", 0),
            1_000..1_000_000 => ("us", 3),
            1_000_000..1_000_000_000 => ("ms", 6),
            _ => ("s", 9),
        };
        let sign = if self.as_nanos() < 0 { "-" } else { "" };
        let scale = 10_u64.pow(places as u32);
        let number = format!("{}.{:0places$}", nanos / scale, nanos % scale);
        let number = number.trim_end_matches('0').trim_end_matches('.');
        formatter.pad(&format!("{sign}{number}{unit}"))
    }
}

impl fmt::Debug for Span {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}

/// An exact frequency.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rate {
    cycles: i128,
    seconds: i128,
}

impl Rate {
    /// The period, to the nearest nanosecond.
    pub fn period(self) -> Span {
        Span::nanos(self.period_nanos() as i64)
    }

    /// Whether [`period`](Self::period) needed no rounding.
    pub fn has_whole_period(self) -> bool {
        NANOS_PER_SECOND * self.seconds % self.cycles == 0
    }

    /// How many times `slower` goes into this rate, if that is a whole number.
    pub fn multiple_of(self, slower: Self) -> Option<i64> {
        let above = self.cycles.checked_mul(slower.seconds)?;
        let below = self.seconds.checked_mul(slower.cycles)?;
        (above % below == 0).then(|| (above / below) as i64)
    }

    fn period_nanos(self) -> i128 {
        (2 * NANOS_PER_SECOND * self.seconds + self.cycles) / (2 * self.cycles)
    }
}

impl FromStr for Rate {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let Quantity { digits, scale, unit } = quantity(text)?;
        let cycles = match unit.to_ascii_lowercase().as_str() {
            "hz" => digits,
            "khz" => digits * 1000,
            "" => return Err(ParseError::NoUnit),
            _ => return Err(ParseError::UnknownUnit(unit.to_owned())),
        };
        let rate = Self { cycles, seconds: scale };
        if cycles == 0 || in_range(rate.period_nanos())? == Span::ZERO {
            return Err(ParseError::OutOfRange);
        }
        Ok(rate)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_of_a_duration_is_exact() {
        for text in ["1.5ms", "1.5 ms", "1.5\u{a0}ms", "1500us", "1500µs", "1500μs", ".0015s"] {
            assert_eq!(text.parse(), Ok(Span::micros(1500)), "{text}");
        }
        assert_eq!("0".parse(), Ok(Span::ZERO));
    }

    #[test]
    fn a_bad_duration_names_its_fault() {
        let fault = |text: &str| text.parse::<Span>().unwrap_err();
        assert_eq!(fault("5"), ParseError::NoUnit);
        assert_eq!(fault("5 sec"), ParseError::UnknownUnit("sec".into()));
        assert_eq!(fault("-1ms"), ParseError::Negative);
        assert_eq!(fault("1.2.3ms"), ParseError::NotANumber);
        assert_eq!(fault("0.5ns"), ParseError::TooFine);
        assert_eq!(fault("99999999999999999999999999s"), ParseError::OutOfRange);
    }

    #[test]
    fn what_is_printed_parses_back() {
        for nanos in [0, 1, 100, 1_000, 20_000_000, 33_333_333, 10_000_000_000] {
            assert_eq!(Span::nanos(nanos).to_string().parse(), Ok(Span::nanos(nanos)));
        }
        assert_eq!(Span::micros(-2500).to_string(), "-2.5ms");
    }

    #[test]
    fn a_rate_rounds_to_the_nearest_nanosecond() {
        let period = |text: &str| text.parse::<Rate>().map(Rate::period);
        assert_eq!(period("30Hz"), Ok(Span::nanos(33_333_333)));
        assert_eq!(period("7 Hz"), Ok(Span::nanos(142_857_143)));
        assert_eq!(period("0.5Hz"), Ok(Span::secs(2)));
        assert_eq!(period("0Hz"), Err(ParseError::OutOfRange));
    }
}
