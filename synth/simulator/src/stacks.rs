//! Seeded system files shaped like real stacks.
//!
//! Each has a *spine* from its main sensor to its actuator, which is a named chain. Further
//! sensors feed the spine from the side, and the actuator feeds odometry, which closes a loop.
//! Subscriptions make up most tasks, and those of one stage share an executor.

use std::fmt::Write;

use freshness_synth::Span;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

const MARGIN: Span = Span::micros(100);

/// A kind of robot.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    /// After Nav2: one LiDAR, and stages that are mostly loops.
    Rover,
    /// After Autoware: two LiDARs that are joined, and timers in large containers.
    Car,
    /// A camera that guides an arm through a fast servo loop.
    Arm,
}

impl Family {
    /// All of them.
    pub const ALL: [Self; 3] = [Self::Rover, Self::Car, Self::Arm];

    /// The rate of the main sensor, and then the trigger and the possible rates of each stage.
    fn spine(self) -> (i64, &'static [(&'static str, &'static [i64])]) {
        match self {
            Self::Rover => {
                (10, &[("loop", &[10]), ("loop", &[20]), ("timer", &[20]), ("loop", &[100])])
            }
            Self::Car => (
                10,
                &[("timer", &[10]), ("timer", &[10]), ("timer", &[30, 50]), ("timer", &[50, 100])],
            ),
            Self::Arm => (30, &[("timer", &[15, 30]), ("timer", &[30]), ("loop", &[100])]),
        }
    }
}

/// A task, before its times are scaled to the robot's load.
struct Draft {
    rate: i64,
    /// Its share of the load.
    weight: f64,
    /// Its keys other than its times and its executor.
    keys: String,
    executor: usize,
}

struct Stack {
    random: Pcg64Mcg,
    tasks: Vec<Draft>,
    edges: Vec<(usize, usize)>,
    executors: usize,
}

/// A robot of 20 to 60 tasks, and more for each further seed until the sizes repeat.
///
/// With a `load`, its times are scaled so that its worst cases need that share of all its cores.
pub fn stack(family: Family, seed: u64, load: Option<f64>) -> String {
    let size = 20 + (seed as usize % 9) * 5;
    let mut stack = Stack {
        random: Pcg64Mcg::seed_from_u64(seed),
        tasks: Vec::new(),
        edges: Vec::new(),
        executors: 0,
    };
    let (spine, stages) = stack.spine(family, size);
    let actuator = spine[spine.len() - 1];

    let odometry = stack.periodic("timer", 50, &[actuator]);
    stack.tasks[odometry].executor = stack.tasks[actuator].executor;
    let imu = stack.device(100);
    let filtered = stack.subscriptions(imu, 1)[0];
    let localiser = stack.periodic("timer", 50, &[odometry, filtered]);
    stack.edges.push((localiser, stages[stages.len() - 2]));

    // A second named chain, which shares no timer with the first.
    let mut watch = vec![stack.device(30)];
    watch.extend(stack.subscriptions(watch[0], 2));
    watch.push(stack.periodic("timer", 15, &[watch[2]]));
    while stack.tasks.len() < size {
        stack.branch(&stages, size - stack.tasks.len());
    }
    stack.text(&[("main", &spine), ("watch", &watch)], load)
}

impl Stack {
    fn add(&mut self, rate: i64, keys: String, executor: Option<usize>) -> usize {
        let executor = executor.unwrap_or(self.executors);
        self.executors = self.executors.max(executor + 1);
        let weight = 0.1 + self.random.random::<f64>().powi(3);
        self.tasks.push(Draft { rate, weight, keys, executor });
        self.tasks.len() - 1
    }

    fn device(&mut self, rate: i64) -> usize {
        let jitter = Span::micros(self.random.random_range(1..=10) * 1000 / rate);
        self.add(rate, format!("trigger: device, rate: {rate}Hz, jitter: {jitter}"), None)
    }

    /// A loop has its own thread. Half of the timers share that of their first input.
    fn periodic(&mut self, trigger: &str, rate: i64, inputs: &[usize]) -> usize {
        let shared = inputs
            .first()
            .map(|&input| &self.tasks[input])
            .filter(|input| input.keys.contains("data"));
        let executor = shared
            .map(|input| input.executor)
            .filter(|_| trigger == "timer" && self.random.random());
        let task = self.add(rate, format!("trigger: {trigger}, rate: {rate}Hz"), executor);
        self.edges.extend(inputs.iter().map(|&input| (input, task)));
        task
    }

    /// A row of subscriptions on one executor.
    fn subscriptions(&mut self, mut from: usize, count: usize) -> Vec<usize> {
        let executor = self.executors;
        let mut next = |_| {
            let task = self.add(self.tasks[from].rate, "trigger: data".to_owned(), Some(executor));
            self.edges.push((from, task));
            from = task;
            task
        };
        (0..count).map(&mut next).collect()
    }

    /// All its tasks, and those of them that are periodic.
    fn spine(&mut self, family: Family, size: usize) -> (Vec<usize>, Vec<usize>) {
        let (rate, stages) = family.spine();
        let mut spine = vec![self.device(rate)];
        if family == Family::Car {
            let second = self.device(rate);
            self.tasks[second].keys += ", same_offset_as: t0";
            let [left, right] = [spine[0], second].map(|lidar| self.subscriptions(lidar, 1)[0]);
            let join = self.add(
                rate,
                format!("trigger: data, trigger_topic: [/t{left}, /t{right}]"),
                None,
            );
            self.edges.extend([(left, join), (right, join)]);
            spine.extend([left, join]);
        }
        let mut periodic = Vec::new();
        for &(trigger, rates) in stages {
            let count = self.random.random_range(size / 30..=size / 15);
            spine.extend(self.subscriptions(spine[spine.len() - 1], count));
            let rate = *rates.choose(&mut self.random).unwrap_or(&rate);
            spine.push(self.periodic(trigger, rate, &spine[spine.len() - 1..]));
            periodic.push(spine[spine.len() - 1]);
        }
        (spine, periodic)
    }

    /// Another sensor that feeds a stage of the spine, or something that only listens to a task.
    fn branch(&mut self, stages: &[usize], room: usize) {
        let rate = *[10, 15, 20, 30, 50, 100].choose(&mut self.random).unwrap_or(&10);
        let count = self.random.random_range(2..=4);
        if room > count && self.random.random() {
            let sensor = if self.random.random_ratio(2, 3) {
                self.device(rate)
            } else {
                self.periodic("timer", rate, &[])
            };
            let last = self.subscriptions(sensor, count)[count - 1];
            self.edges.extend(stages.choose(&mut self.random).map(|&stage| (last, stage)));
            return;
        }
        let source = self.random.random_range(0..self.tasks.len() as u32) as usize;
        // The actuator is to stay the end of its chain.
        let source = if Some(&source) == stages.last() { 0 } else { source };
        let listeners = self.subscriptions(source, count.min(room));
        if room > count && self.random.random() {
            self.periodic("timer", rate, &listeners[count - 1..]);
        }
    }

    /// Unless they are scaled, the typical times use 4% to 30% of the cores, and no more than a quarter of any one period.
    fn text(&mut self, chains: &[(&str, &[usize])], worst_load: Option<f64>) -> String {
        let cores = *[4, 6, 8].choose(&mut self.random).unwrap_or(&4);
        let load = f64::from(cores) * self.random.random_range(0.2..0.55_f64).powi(2);
        let weights: f64 = self.tasks.iter().map(|task| task.weight).sum();
        let period = |task: &Draft| Span::secs(1) / task.rate;
        let fastest_beside = |task: &Draft| {
            let beside = self.tasks.iter().filter(|other| other.executor == task.executor);
            beside.map(period).min().unwrap_or_default()
        };
        let mut text = format!("version: 1\ncores: {cores}\nmargin: {MARGIN}\ntasks:\n");
        let mut times = Vec::new();
        for task in &self.tasks {
            let wanted =
                Span::nanos((period(task).as_nanos() as f64 * load * task.weight / weights) as i64);
            times.push((
                wanted.min(fastest_beside(task) / 4).round_up(2),
                self.random.random_range(3..=10),
            ));
        }
        let sum = |time: &dyn Fn(usize) -> Span| {
            (0..times.len()).map(|id| time(id).share_of(period(&self.tasks[id]))).sum::<f64>()
        };
        let (of_jobs, of_margins) = (sum(&|id| times[id].0 * times[id].1), sum(&|_| MARGIN));
        let scale = worst_load.map_or(1.0, |load| (load * f64::from(cores) - of_margins) / of_jobs);
        let mut worst = Vec::new();
        for (id, (Draft { keys, executor, .. }, (typical, factor))) in
            self.tasks.iter().zip(times).enumerate()
        {
            let typical = Span::nanos((typical.as_nanos() as f64 * scale) as i64);
            let (bcet, wcet) = (typical * 7 / 10, typical * factor);
            let _ = writeln!(
                text,
                "  t{id}: {{{keys}, executor: e{executor}, bcet: {bcet}, typical: {typical}, wcet: {wcet}}}"
            );
            worst.push(wcet);
        }
        // Loose enough for a consumer that just misses a sample and then has to wait.
        let bound = |from: usize, to: usize| {
            (period(&self.tasks[from]) * 2 + (worst[from] + worst[to]) * 3 + Span::millis(20))
                .round_up(2)
        };
        text += "edges:\n";
        for &(from, to) in &self.edges {
            let max_age = bound(from, to);
            let _ = writeln!(
                text,
                "  - {{from: t{from}, to: t{to}, topic: /t{from}, typical_latency: 200us, latency: 1ms, max_age: {max_age}}}"
            );
        }
        text += "chains:\n";
        for (name, tasks) in chains {
            let max_age: Span = tasks.windows(2).map(|pair| bound(pair[0], pair[1])).sum();
            let path: Vec<String> = tasks.iter().map(|task| format!("t{task}")).collect();
            let _ = writeln!(
                text,
                "  - {{name: {name}, path: [{}], max_age: {max_age}}}",
                path.join(", ")
            );
        }
        text
    }
}
