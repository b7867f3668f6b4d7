//! Seeded system files of a few tasks, with every feature in odd combinations.

use std::fmt::Write;

use freshness_synth::Span;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

/// Which keys a file may use.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Keys {
    /// Those of the first release.
    Released,
    /// Typical times, devices, loops, joins and chains too.
    All,
}

struct Small {
    random: Pcg64Mcg,
    keys: Keys,
    has_hosts: bool,
    edges: Vec<(usize, usize)>,
}

/// Two to seven tasks. Most bounds are loose, and some are tight or out of reach.
pub fn small(seed: u64, keys: Keys) -> String {
    let mut random = Pcg64Mcg::seed_from_u64(seed);
    let (count, cores) = (random.random_range(2..=7), random.random_range(1..=3));
    let mut small = Small { has_hosts: random.random_ratio(1, 6), random, keys, edges: Vec::new() };
    let mut text = format!(
        "version: 1\ncores: {cores}\nmargin: {}\n",
        small.pick(&["0us", "0us", "100us", "1ms"])
    );
    if small.has_hosts {
        text += "hosts: {far: {cores: 1}}\nclock_error: 500us\n";
    }
    text += "tasks:\n";
    for task in 0..count {
        let keys = [small.times(), small.trigger(task), small.place(task)].concat();
        let _ = writeln!(text, "  t{task}: {{{}}}", keys.join(", "));
    }
    for _ in 0..small.random.random_range(1..=count) {
        let edge = (small.below(count), small.below(count));
        small.connect(edge.0, edge.1);
    }
    small.connect(0, count - 1);
    text += "edges:\n";
    for (from, to) in small.edges.clone() {
        let _ = writeln!(
            text,
            "  - {{from: t{from}, to: t{to}, topic: /t{from}, {}}}",
            small.edge_times()
        );
    }
    text + &small.chain()
}

impl Small {
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        *choices.choose(&mut self.random).unwrap_or(&choices[0])
    }

    fn below(&mut self, count: usize) -> usize {
        self.random.random_range(0..count as u32) as usize
    }

    fn is_new_key_used(&mut self, one_in: u32) -> bool {
        self.keys == Keys::All && self.random.random_ratio(1, one_in)
    }

    fn connect(&mut self, from: usize, to: usize) {
        if from != to && !self.edges.contains(&(from, to)) {
            self.edges.push((from, to));
        }
    }

    fn times(&mut self) -> Vec<String> {
        let wcet = Span::micros(500) * self.pick(&[1, 2, 2, 4, 4, 6, 8, 12, 22]);
        let bcet = wcet * self.pick(&[0, 1, 2, 4, 4]) / 4;
        let mut keys =
            vec![format!("wcet: {wcet}"), format!("bcet: {}us", bcet.div_floor(Span::micros(1)))];
        if self.is_new_key_used(2) {
            keys.push(format!("typical: {}", bcet.max(wcet / self.pick(&[2, 4]))));
        }
        keys
    }

    fn trigger(&mut self, task: usize) -> Vec<String> {
        let period = self
            .pick(&[
                "period: 10ms",
                "period: 20ms",
                "period: 20ms",
                "period: 40ms",
                "period: 50ms",
                "rate: 30Hz",
            ])
            .to_owned();
        let mut keys = Vec::new();
        if task > 0 && self.random.random() {
            let (first, second) = (self.below(task), self.below(task));
            self.connect(first, task);
            keys.push("trigger: data".to_owned());
            if first != second && self.is_new_key_used(2) {
                self.connect(second, task);
                keys.push(format!("trigger_topic: [/t{first}, /t{second}]"));
            } else {
                keys.push(format!("trigger_topic: /t{first}"));
            }
        } else if self.is_new_key_used(3) {
            return vec![
                period,
                "trigger: device".to_owned(),
                format!("jitter: {}", self.pick(&["0us", "500us", "2ms"])),
            ];
        } else if self.is_new_key_used(5) {
            keys.extend([period, "trigger: loop".to_owned()]);
        } else if self.random.random_ratio(1, 12) {
            return vec![period, format!("offset: {}ms", self.below(12))];
        } else {
            keys.push(period);
        }
        if self.random.random_ratio(1, 8) {
            keys.push("gate: false".to_owned());
        } else if self.is_new_key_used(5) {
            keys.push(format!("max_wait: {}", self.pick(&["0us", "1ms", "8ms"])));
        }
        keys
    }

    fn place(&mut self, task: usize) -> Vec<String> {
        if self.has_hosts && task % 2 == 1 {
            vec!["host: far".to_owned()]
        } else if self.is_new_key_used(6) {
            vec!["executor: shared".to_owned()]
        } else if self.random.random_ratio(1, 3) {
            vec![format!("node: /n{}", self.below(2))]
        } else {
            Vec::new()
        }
    }

    fn edge_times(&mut self) -> String {
        let latency = Span::micros(self.pick(&[0, 200, 1000, 3000]));
        let typical = if self.is_new_key_used(3) {
            format!(", typical_latency: {}ns", (latency / 2).as_nanos())
        } else {
            String::new()
        };
        let max_age =
            if self.random.random_ratio(1, 4) { self.random.random_range(4..=70) } else { 1000 };
        format!("latency: {}ns{typical}, max_age: {max_age}ms", latency.as_nanos())
    }

    /// A walk of a few edges, which may go round a loop.
    fn chain(&mut self) -> String {
        if !self.is_new_key_used(2) {
            return String::new();
        }
        let (first, mut last) = self.pick(&self.edges.clone());
        let mut path = format!("t{first}, t{last}");
        for _ in 0..self.below(4) {
            let Some(&(_, next)) = self.edges.iter().find(|edge| edge.0 == last) else { break };
            path += &format!(", t{next}");
            last = next;
        }
        format!(
            "chains: [{{name: c, path: [{path}], max_age: {}ms}}]\n",
            self.pick(&[30, 60, 120, 1000])
        )
    }
}
