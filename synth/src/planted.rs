//! Random systems with a schedule hidden in them, for benchmarks and tests.

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use crate::verify::{Analysis, Reading};
use crate::{Cadence, Edge, Span, System, Task, Timetable};

/// Sets of periods, in milliseconds: harmonic, automotive, and two that are neither.
pub const PERIOD_FAMILIES: [&[i64]; 4] =
    [&[10, 20, 40, 80], &[5, 10, 20, 50, 100], &[20, 25, 50, 100], &[20, 30, 40, 60, 120]];

/// Every time is a multiple of this.
const GRAIN: Span = Span::micros(50);

/// What to generate.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs)]
pub struct Recipe {
    pub seed: u64,
    pub tasks: usize,
    pub cores: usize,
    /// The share of all cores to use. Less is used where a job does not fit.
    pub load: f64,
    /// Each edge is the best-timed of so many random ones. More make the bounds tighter.
    pub candidates: usize,
    /// In milliseconds.
    pub periods: &'static [i64],
}

/// A system whose bounds are 5% above the ages of the timetable that comes with it.
pub fn generate(recipe: Recipe) -> (System, Timetable) {
    let random = &mut Pcg64Mcg::seed_from_u64(recipe.seed);
    let (tasks, timetable) = place_tasks(recipe, random);
    let mut system = System { cores: recipe.cores, tasks, edges: Vec::new(), ..System::default() };
    for to in 1..recipe.tasks {
        let wait = |edge: &Edge| {
            let (producer, consumer) = (&timetable[edge.from], &timetable[to]);
            let repeat = producer.period.gcd(consumer.period);
            let wait = consumer.release(0) - (producer.deadline(0) + edge.latency);
            wait.modulo(repeat).as_nanos() * 1000 / repeat.as_nanos()
        };
        for _ in 0..random.random_range(0..=3) {
            let draw = |_| {
                let from = random.random_range(0..to as u32) as usize;
                let latency = Span::micros(100) * random.random_range(0..=5);
                Edge { from, to, topic: None, latency, max_age: Span::ZERO }
            };
            let is_new =
                |edge: &Edge| system.edges.iter().all(|it| (it.from, it.to) != (edge.from, to));
            let edge = (0..recipe.candidates).map(draw).filter(is_new).min_by_key(wait);
            system.edges.extend(edge);
        }
    }
    let ages = Analysis::new(&system, &timetable, Reading::Newest).ages;
    for (edge, age) in system.edges.iter_mut().zip(ages) {
        edge.max_age = Span::micros((age.worst * 105 / 100).div_ceil(Span::micros(1)));
    }
    (system, timetable)
}

/// Drops each task at a random free place. A task that fits nowhere is cut short, and those
/// after it make up the load.
fn place_tasks(recipe: Recipe, random: &mut Pcg64Mcg) -> (Vec<Task>, Timetable) {
    let cells = |millis: i64| Span::millis(millis).div_floor(GRAIN) as usize;
    let hyperperiod = recipe.periods.iter().fold(1, |lcm, &period| num_integer::lcm(lcm, period));
    let mut busy = vec![0; cells(hyperperiod)];
    let mut draws: Vec<(f64, usize)> = (0..recipe.tasks)
        .map(|_| (random.random::<f64>(), *recipe.periods.choose(random).unwrap_or(&hyperperiod)))
        .map(|(draw, period)| (0.05 + draw * draw, cells(period)))
        .collect();
    draws.sort_by(|a, b| b.0.total_cmp(&a.0));
    let mut shares_left: f64 = draws.iter().map(|(share, _)| share).sum();
    let mut load_left = recipe.load * recipe.cores as f64;
    let mut placed = Vec::new();
    for (share, period) in draws {
        let is_free = |cell: usize| {
            busy[cell % period..].iter().step_by(period).all(|&jobs| jobs < recipe.cores)
        };
        let mut room = vec![0; 2 * period + 1];
        for cell in (0..2 * period).rev() {
            room[cell] = if is_free(cell) { room[cell + 1] + 1 } else { 0 };
        }
        let wanted = ((load_left * share / shares_left).min(0.9) * period as f64).round() as usize;
        // Half of the longest gap is kept, so that later tasks still find a place.
        let length = wanted.min(room.iter().max().map_or(0, |longest| longest / 2)).max(1);
        let places: Vec<usize> = (0..period).filter(|&cell| room[cell] >= length).collect();
        let (start, period) = match places.choose(random) {
            Some(&start) => (start, period),
            None => (busy.iter().position(|&jobs| jobs < recipe.cores).unwrap_or(0), busy.len()),
        };
        let total = busy.len();
        for job in (start..start + total).step_by(period) {
            (job..job + length).for_each(|cell| busy[cell % total] += 1);
        }
        shares_left -= share;
        load_left -= length as f64 / period as f64;
        placed.push((random.random::<u64>(), [start, length, period].map(|it| GRAIN * it as i64)));
    }
    placed.sort_unstable();
    let build = |(index, (_, [start, wcet, period])): (usize, (u64, [Span; 3]))| {
        let bcet =
            GRAIN * (wcet * *[0, 5, 8, 10].choose(random).unwrap_or(&0) / 10).div_floor(GRAIN);
        (
            Task::timer(&format!("t{index}"), wcet, bcet, period),
            Cadence::fixed(period, start, start + wcet),
        )
    };
    placed.into_iter().enumerate().map(build).unzip()
}
