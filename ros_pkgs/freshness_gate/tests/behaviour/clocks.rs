//! Seeded clocks with the drift, the jitter and the gaps of real sensors.
//!
//! The figures are of recordings in CCNYRoboticsLab/scan_tools (Hokuyo), cra-ros-pkg/robot_localization
//! (Husky) and DanPark13/comprobo24_warmup_project (Neato).

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use crate::brake::*;

pub const START: Time = Time::from_nanos(1_800_000_000_000_000_000);

/// One frame: the number of its period, when that was due, and when it was published.
#[derive(Clone, Copy)]
pub struct Frame {
    pub number: i64,
    pub due: Time,
    pub published: Time,
}

fn normal(random: &mut Pcg64Mcg, deviation: Span) -> Span {
    let sum: f64 = (0..12).map(|_| random.random::<f64>()).sum();
    Span::nanos(((sum - 6.0) * deviation.as_nanos() as f64) as i64)
}

pub fn steady(seed: u64, from: Time, period: Span, jitter: Span, count: i64) -> Vec<Frame> {
    let mut random = Pcg64Mcg::seed_from_u64(seed);
    let first = from + Span::nanos(random.random_range(0..period.as_nanos()));
    let frame = |number| {
        let due = first + period * number;
        Frame { number, due, published: due + normal(&mut random, jitter) }
    };
    (0..count).map(frame).collect()
}

pub fn hokuyo(seed: u64, count: i64) -> Vec<Frame> {
    steady(seed, START, Span::micros(99_759), Span::micros(1_500), count)
}

pub fn husky_imu(seed: u64, count: i64) -> Vec<Frame> {
    steady(seed, START, Span::micros(33_317), Span::micros(130), count)
}

/// Its driver looks for frames only every 11 ms, and loses one now and then.
pub fn husky_odometry(seed: u64, count: i64) -> Vec<Frame> {
    let look = Span::micros(11_010);
    let mut frames = steady(seed, START, ms(100), Span::micros(300), count);
    for frame in &mut frames {
        frame.published = frame.published + look / 2 - (frame.due - START).modulo(look);
    }
    frames.retain(|frame| frame.number % 700 != 350);
    frames
}

/// Its motor's speed wanders, and it pauses.
pub fn neato(seed: u64, count: i64) -> Vec<Time> {
    let mut random = Pcg64Mcg::seed_from_u64(seed);
    let (mut time, mut period) = (START, ms(220));
    let sample = |_| {
        period = (period + normal(&mut random, ms(6))).clamp(ms(155), ms(260));
        let pause =
            if random.random_ratio(1, 40) { ms(random.random_range(100..690)) } else { ms(0) };
        time = time + (period + normal(&mut random, ms(30))).max(ms(100)) + pause;
        time
    };
    (0..count).map(sample).collect()
}
