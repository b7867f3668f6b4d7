//! Lengths of time and instants, as two types so that they cannot be mixed up.

use std::iter::Sum;
use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub, SubAssign};
use std::time::Duration;

use serde::{Deserialize, Serialize};

/// A signed length of time.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Span(i64);

/// An instant, counted from its clock's zero.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
#[serde(transparent)]
pub struct Time(i64);

impl Span {
    /// No time at all.
    pub const ZERO: Self = Self(0);
    /// The shortest positive span.
    pub const TICK: Self = Self(1);
    /// The longest span that any input may state. It keeps all arithmetic far from overflow.
    pub const LIMIT: Self = Self::secs(3600);

    /// So many nanoseconds.
    pub const fn nanos(count: i64) -> Self {
        Self(count)
    }

    /// So many microseconds.
    pub const fn micros(count: i64) -> Self {
        Self(count * 1_000)
    }

    /// So many milliseconds.
    pub const fn millis(count: i64) -> Self {
        Self(count * 1_000_000)
    }

    /// So many seconds.
    pub const fn secs(count: i64) -> Self {
        Self(count * 1_000_000_000)
    }

    /// The count of nanoseconds.
    pub const fn as_nanos(self) -> i64 {
        self.0
    }

    /// For display.
    pub fn as_millis_f64(self) -> f64 {
        self.0 as f64 / 1e6
    }

    /// For sleeping: a negative span becomes zero.
    pub fn to_duration(self) -> Duration {
        Duration::from_nanos(self.0.max(0).unsigned_abs())
    }

    /// The length, without the sign.
    pub const fn abs(self) -> Self {
        Self(self.0.saturating_abs())
    }

    /// The remainder in `0..modulus`, for negative spans too.
    pub const fn modulo(self, modulus: Self) -> Self {
        Self(self.0.rem_euclid(modulus.0))
    }

    /// How many whole `unit`s fit, rounding towards minus infinity.
    pub const fn div_floor(self, unit: Self) -> i64 {
        self.0.div_euclid(unit.0)
    }

    /// How many `unit`s cover this span.
    pub const fn div_ceil(self, unit: Self) -> i64 {
        -(-self.0).div_euclid(unit.0)
    }

    /// This span as a share of `whole`.
    pub fn share_of(self, whole: Self) -> f64 {
        self.0 as f64 / whole.0 as f64
    }

    /// The longest span that divides both.
    pub fn gcd(self, other: Self) -> Self {
        Self(num_integer::gcd(self.0, other.0))
    }

    /// The shortest span that both divide, unless that overflows.
    pub fn lcm(self, other: Self) -> Option<Self> {
        (self.0 / self.gcd(other).0).checked_mul(other.0).map(Self)
    }

    /// Rounded up to so many significant digits.
    pub fn round_up(self, digits: u32) -> Self {
        let length = self.0.unsigned_abs().checked_ilog10().map_or(1, |log| log + 1);
        let unit = Self(10_i64.pow(length.saturating_sub(digits)));
        unit * self.div_ceil(unit)
    }
}

impl From<Duration> for Span {
    fn from(duration: Duration) -> Self {
        Self(i64::try_from(duration.as_nanos()).unwrap_or(i64::MAX))
    }
}

impl Time {
    /// Where releases are counted from.
    pub const ZERO: Self = Self(0);

    /// So many nanoseconds after zero.
    pub const fn from_nanos(count: i64) -> Self {
        Self(count)
    }

    /// The count of nanoseconds since zero.
    pub const fn as_nanos(self) -> i64 {
        self.0
    }
}

macro_rules! operator {
    ($trait:ident, $method:ident, $left:ty, $right:ty => $output:ident, $apply:ident) => {
        impl $trait<$right> for $left {
            type Output = $output;
            #[inline]
            fn $method(self, right: $right) -> $output {
                $output(self.0.$apply(right.0))
            }
        }
    };
}

operator!(Add, add, Span, Span => Span, add);
operator!(Sub, sub, Span, Span => Span, sub);
// Instants come off the wire and may be anything, so their arithmetic saturates.
operator!(Add, add, Time, Span => Time, saturating_add);
operator!(Sub, sub, Time, Span => Time, saturating_sub);
operator!(Sub, sub, Time, Time => Span, saturating_sub);

impl AddAssign for Span {
    #[inline]
    fn add_assign(&mut self, right: Self) {
        self.0 += right.0;
    }
}

impl SubAssign for Span {
    #[inline]
    fn sub_assign(&mut self, right: Self) {
        self.0 -= right.0;
    }
}

impl Neg for Span {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        Self(-self.0)
    }
}

impl Mul<i64> for Span {
    type Output = Self;
    #[inline]
    fn mul(self, factor: i64) -> Self {
        Self(self.0.saturating_mul(factor))
    }
}

impl Div<i64> for Span {
    type Output = Self;
    #[inline]
    fn div(self, divisor: i64) -> Self {
        Self(self.0 / divisor)
    }
}

impl Sum for Span {
    fn sum<I: Iterator<Item = Self>>(spans: I) -> Self {
        spans.fold(Self::ZERO, |sum, span| Self(sum.0.saturating_add(span.0)))
    }
}
