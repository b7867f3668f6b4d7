//! Random systems with a schedule hidden in them, for benchmarks and tests.

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use freshness_synth::verify::{Analysis, Reading};
use freshness_synth::{Cadence, Edge, Span, System, Task, TaskId, Timetable};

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
    system.set_executors(|_| None);
    for consumer in 1..recipe.tasks {
        add_inputs(&mut system, consumer, &timetable, recipe.candidates, random);
    }
    let ages = Analysis::new(&system, &timetable, Reading::Newest).ages;
    for (edge, age) in system.edges.iter_mut().zip(ages) {
        edge.max_age = Span::micros((age.worst * 105 / 100).div_ceil(Span::micros(1)));
    }
    (system, timetable)
}

/// Gives a task up to three edges from earlier tasks, each the best-timed of some candidates.
fn add_inputs(
    system: &mut System,
    to: TaskId,
    timetable: &Timetable,
    candidates: usize,
    random: &mut Pcg64Mcg,
) {
    let wait_in_thousandths = |edge: &Edge| {
        let (producer, consumer) = (&timetable[edge.from], &timetable[to]);
        let repeat = producer.period.gcd(consumer.period);
        let wait = consumer.release(0) - (producer.deadline(0) + edge.latency);
        wait.modulo(repeat).as_nanos() * 1000 / repeat.as_nanos()
    };
    for _ in 0..random.random_range(0..=3) {
        let mut drawn = Vec::new();
        for _ in 0..candidates {
            let from = random.random_range(0..to as u32) as usize;
            let latency = Span::micros(100) * random.random_range(0..=5);
            if system.edges.iter().all(|edge| (edge.from, edge.to) != (from, to)) {
                drawn.push(Edge::new(from, to, latency, Span::ZERO));
            }
        }
        system.edges.extend(drawn.into_iter().min_by_key(wait_in_thousandths));
    }
}

/// A task's first job and its period, counted in cells of one [`GRAIN`].
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Placed {
    start: usize,
    length: usize,
    period: usize,
}

/// For each cell of the hyperperiod, how many jobs run in it.
struct Occupancy {
    busy: Vec<usize>,
    cores: usize,
}

impl Occupancy {
    /// A random free place for a job of up to `wanted` cells in every period.
    fn find_place(&self, wanted: usize, period: usize, random: &mut Pcg64Mcg) -> Placed {
        let has_core = |&jobs: &usize| jobs < self.cores;
        let is_free = |cell: usize| self.busy[cell % period..].iter().step_by(period).all(has_core);
        // For each cell, how many free ones follow. Two periods, for a job that wraps around.
        let mut room = vec![0; 2 * period + 1];
        for cell in (0..2 * period).rev() {
            room[cell] = if is_free(cell) { room[cell + 1] + 1 } else { 0 };
        }
        // Half of the longest gap is kept, so that later tasks still find a place.
        let length = wanted.min(room.iter().max().map_or(0, |longest| longest / 2)).max(1);
        let starts: Vec<usize> = (0..period).filter(|&cell| room[cell] >= length).collect();
        match starts.choose(random) {
            Some(&start) => Placed { start, length, period },
            None => {
                let start = self.busy.iter().position(has_core).unwrap_or(0);
                Placed { start, length, period: self.busy.len() }
            }
        }
    }

    fn occupy(&mut self, task: Placed) {
        let cells = self.busy.len();
        for job in (task.start..task.start + cells).step_by(task.period) {
            for cell in job..job + task.length {
                self.busy[cell % cells] += 1;
            }
        }
    }
}

/// Drops each task at a random free place. A task that fits nowhere is cut short, and those
/// after it make up the load.
fn place_tasks(recipe: Recipe, random: &mut Pcg64Mcg) -> (Vec<Task>, Timetable) {
    let cells = |millis: i64| Span::millis(millis).div_floor(GRAIN) as usize;
    let hyperperiod = recipe.periods.iter().fold(1, |lcm, &period| num_integer::lcm(lcm, period));
    let mut shares_and_periods = Vec::new();
    for _ in 0..recipe.tasks {
        let draw = random.random::<f64>();
        let period = *recipe.periods.choose(random).unwrap_or(&hyperperiod);
        shares_and_periods.push((0.05 + draw * draw, cells(period)));
    }
    shares_and_periods.sort_by(|a, b| b.0.total_cmp(&a.0));

    let mut occupancy = Occupancy { busy: vec![0; cells(hyperperiod)], cores: recipe.cores };
    let mut shares_left: f64 = shares_and_periods.iter().map(|(share, _)| share).sum();
    let mut load_left = recipe.load * recipe.cores as f64;
    let mut placed = Vec::new();
    for (share, period) in shares_and_periods {
        let wanted = ((load_left * share / shares_left).min(0.9) * period as f64).round() as usize;
        let task = occupancy.find_place(wanted, period, random);
        occupancy.occupy(task);
        shares_left -= share;
        load_left -= task.length as f64 / task.period as f64;
        placed.push((random.random::<u64>(), task));
    }
    // Into random order, so that a task's number says nothing of its size.
    placed.sort_unstable();

    let (mut tasks, mut timetable) = (Vec::new(), Timetable::new());
    for (index, (_, task)) in placed.into_iter().enumerate() {
        let [start, wcet, period] =
            [task.start, task.length, task.period].map(|cells| GRAIN * cells as i64);
        let tenths = *[0, 5, 8, 10].choose(random).unwrap_or(&0);
        let bcet = GRAIN * (wcet * tenths / 10).div_floor(GRAIN);
        tasks.push(Task::timer(&format!("t{index}"), wcet, bcet, period));
        timetable.push(Cadence::fixed(period, start, start + wcet));
    }
    (tasks, timetable)
}
