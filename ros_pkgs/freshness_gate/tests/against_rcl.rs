//! A gated timer against a model of rcl's, on seeded runs with overruns, late inputs, resets,
//! cancellations, changes of period and changing schedules. Time is in whole milliseconds.

use std::sync::Arc;

use freshness_gate::*;
use freshness_time::{Cadence, Slot, Span, Time};
use freshness_wire::*;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64;

const SEEDS: u64 = 3_000;
const END: i64 = 6_000;

fn ms(count: i64) -> Span {
    Span::millis(count)
}

fn at(count: i64) -> Time {
    Time::ZERO + ms(count)
}

/// What a node can do to its timer.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Call {
    Reset,
    Cancel,
    SetPeriod(i64),
}

trait Timer {
    fn is_ready(&mut self, now: i64) -> bool;
    fn start(&mut self, now: i64);
    fn finish(&mut self, _now: i64) {}
    fn apply(&mut self, call: Call, now: i64);
}

/// The behaviour of `rcl_timer_t`.
struct RclTimer {
    period: i64,
    next_call: i64,
    is_cancelled: bool,
}

impl Timer for RclTimer {
    fn is_ready(&mut self, now: i64) -> bool {
        !self.is_cancelled && self.next_call <= now
    }

    fn start(&mut self, now: i64) {
        while self.next_call <= now {
            self.next_call += self.period;
        }
    }

    fn apply(&mut self, call: Call, now: i64) {
        match call {
            Call::Reset => (self.next_call, self.is_cancelled) = (now + self.period, false),
            Call::Cancel => self.is_cancelled = true,
            Call::SetPeriod(period) => self.period = period,
        }
    }
}

/// A gate, driven as an adapter drives it.
struct GatedTimer<'a> {
    run: &'a Run,
    gates: NodeGates,
    id: CallbackId,
    running: Running,
    is_cancelled: bool,
    heard_until: i64,
    gated_jobs: usize,
}

impl GatedTimer<'_> {
    fn catch_up(&mut self, now: i64) {
        let is_new = |time: i64| self.heard_until < time && time <= now;
        for (_, schedule) in self.run.schedules.iter().filter(|(time, _)| is_new(*time)) {
            self.gates.offer(Ok(schedule.clone()));
        }
        self.gates.advance(at(now));
        let input = self.gates.input("/imu");
        for time in (self.heard_until + 1..=now).filter(|&time| self.run.samples[time as usize]) {
            self.gates.arrived(
                input,
                Receipt { published: at(time), ..Receipt::default() },
                at(now),
            );
        }
        self.heard_until = now;
    }
}

impl Timer for GatedTimer<'_> {
    fn is_ready(&mut self, now: i64) -> bool {
        self.catch_up(now);
        !self.is_cancelled && matches!(self.gates.poll(self.id, at(now)), Verdict::Due { .. })
    }

    fn start(&mut self, now: i64) {
        self.gates.start(self.id, Now { ros: at(now), system: at(now) }, &mut self.running);
        self.gated_jobs += usize::from(self.running.job.gated);
    }

    fn finish(&mut self, now: i64) {
        self.gates.finish(self.id, Now { ros: at(now), system: at(now) }, &self.running);
    }

    fn apply(&mut self, call: Call, now: i64) {
        match call {
            Call::Reset => self.gates.reset(self.id, at(now)),
            Call::SetPeriod(period) => self.gates.set_period(self.id, ms(period)),
            Call::Cancel => {}
        }
        self.is_cancelled = call == Call::Cancel || (self.is_cancelled && call != Call::Reset);
    }
}

/// What happens to a timer, gated or not.
struct Run {
    period: i64,
    /// For each job: how long it takes, and what it then does to its own timer.
    jobs: Vec<(i64, Option<Call>)>,
    /// From elsewhere in the node.
    calls: Vec<(i64, Call)>,
    schedules: Vec<(i64, Arc<Schedule>)>,
    /// For each instant, whether a sample comes.
    samples: Vec<bool>,
}

fn schedule(id: u64, own_period: i64, random: &mut Pcg64) -> Schedule {
    // Up to 2% off still counts as the timer's own period.
    let period = own_period + random.random_range(-own_period / 51..=own_period / 50);
    let first = random.random_range(0..period);
    let slot = |offset| Slot { offset: ms(offset), deadline: ms(offset) };
    let mut slots = vec![slot(first)];
    if random.random_bool(0.2) {
        slots.push(slot(first + random.random_range(0..period / 2)));
    }
    let producer = ms(random.random_range(0..period));
    let input =
        Input { producer: "imu".into(), topic: "/imu".into(), awaited: true, ..Input::default() };
    let tasks = vec![
        Task::timer("imu", Cadence::fixed(ms(period), producer, producer)),
        Task { inputs: vec![input], ..Task::timer("brake", Cadence { period: ms(period), slots }) },
    ];
    Schedule { id, gating: random.random_bool(0.85), tasks, ..Schedule::default() }
}

impl Run {
    fn new(random: &mut Pcg64) -> Self {
        let period = [10, 20, 33, 50, 100][random.random_range(0..5)];
        let overruns = [0.0, 0.03, 0.3, 1.0][random.random_range(0..4)];
        let longest = if random.random_bool(0.5) { period } else { period / 4 };
        let mut job = || {
            let lengths =
                if random.random_bool(overruns) { period..4 * period } else { 0..longest };
            (random.random_range(lengths), None)
        };
        let jobs = (0..END).map(|_| job()).collect();
        let count = [1, 3, 60][random.random_range(0..3)];
        let mut change = |id| (random.random_range(1..END), Arc::new(schedule(id, period, random)));
        let schedules = (1..=count).map(&mut change).collect();
        let samples = (0..2 * END).map(|_| random.random_bool(1.0 / period as f64)).collect();
        Self { period, jobs, calls: Vec::new(), schedules, samples }
    }

    /// Gives each job's start.
    fn starts(&self, timer: &mut impl Timer) -> Vec<i64> {
        let (mut starts, mut now) = (Vec::new(), 0);
        let mut running: Option<(i64, Option<Call>)> = None;
        while now < END {
            for &(_, call) in self.calls.iter().filter(|(time, _)| *time == now) {
                timer.apply(call, now);
            }
            loop {
                if let Some((_, call)) = running.take_if(|(finish, _)| *finish == now) {
                    if let Some(call) = call {
                        timer.apply(call, now);
                    }
                    timer.finish(now);
                } else if running.is_none() && timer.is_ready(now) {
                    timer.start(now);
                    let (length, call) = self.jobs[starts.len()];
                    running = Some((now + length, call));
                    starts.push(now);
                } else {
                    break;
                }
            }
            now += 1;
        }
        starts
    }

    fn stock(&self) -> Vec<i64> {
        self.starts(&mut RclTimer {
            period: self.period,
            next_call: self.period,
            is_cancelled: false,
        })
    }

    /// And how many jobs were released by the schedule.
    fn gated(&self) -> (Vec<i64>, usize) {
        let mut gates = NodeGates::new("/brake", 1, Settings::default(), journal::new().0);
        let id = gates.add(Callback::timer("brake", ms(self.period)), at(0));
        let running = Running::default();
        let (is_cancelled, heard_until, gated_jobs) = (false, 0, 0);
        let mut timer =
            GatedTimer { run: self, gates, id, running, is_cancelled, heard_until, gated_jobs };
        (self.starts(&mut timer), timer.gated_jobs)
    }
}

fn runs() -> impl Iterator<Item = (u64, Run, Pcg64)> {
    (0..SEEDS).map(|seed| {
        let mut random = Pcg64::seed_from_u64(seed);
        (seed, Run::new(&mut random), random)
    })
}

fn within(starts: &[i64], from: i64, until: i64) -> Vec<i64> {
    starts.iter().copied().filter(|start| (from..until).contains(start)).collect()
}

#[test]
fn every_stock_job_has_a_gated_one_at_most_half_a_period_later() {
    let (mut all, mut released) = (0, 0);
    for (seed, mut run, _) in runs() {
        // Once gating is off it is a stock timer at another phase, which overruns treat otherwise.
        run.schedules.retain(|(_, schedule)| schedule.gating);
        let (stock, (gated, count)) = (run.stock(), run.gated());
        for (job, start) in within(&stock, 0, END - run.period).into_iter().enumerate() {
            let latest = start + (run.period + 1) / 2;
            assert!(gated.get(job).is_some_and(|&ours| ours <= latest), "seed {seed}, job {job}");
        }
        (all, released) = (all + gated.len(), released + count);
    }
    assert!(released * 2 > all, "only {released} of {all} jobs were gated");
}

#[test]
fn with_no_overrun_or_late_input_no_job_is_later_than_stock_and_none_is_doubled() {
    for (seed, mut run, _) in runs() {
        run.jobs.fill((0, None));
        run.samples.fill(false);
        let (stock, (gated, _)) = (run.stock(), run.gated());
        assert!(gated.len() >= stock.len(), "seed {seed}");
        assert!(gated.iter().zip(&stock).all(|(ours, theirs)| ours <= theirs), "seed {seed}");
        let shortest = gated.windows(2).map(|pair| pair[1] - pair[0]).min().unwrap();
        assert!(shortest >= run.period * 49 / 100 - 1, "seed {seed}: a gap of {shortest}");
    }
}

#[test]
fn with_no_schedule_it_is_rcls_timer_whatever_the_node_does_to_it() {
    for (seed, mut run, mut random) in runs() {
        run.schedules.clear();
        let call = |random: &mut Pcg64| match random.random_range(0..4) {
            0 => Call::Cancel,
            1 => Call::SetPeriod(random.random_range(5..200)),
            _ => Call::Reset,
        };
        run.calls = (0..20).map(|_| (random.random_range(0..END), call(&mut random))).collect();
        for (_, own) in &mut run.jobs {
            *own = random.random_bool(0.05).then(|| call(&mut random));
        }
        assert_eq!(run.gated().0, run.stock(), "seed {seed}");
    }
}

#[test]
fn after_a_reset_it_runs_exactly_as_rcls_for_a_second_and_later_no_less() {
    for (seed, mut run, mut random) in runs() {
        // The same length for all, since the two timers may be at different jobs by then.
        run.jobs.fill((random.random_range(0..2 * run.period), None));
        let (cancel, reset) = (random.random_range(0..3_000), 3_000 + 3 * run.period);
        run.calls = vec![(cancel, Call::Cancel), (reset, Call::Reset)];
        if random.random_bool(0.5) {
            run.calls.insert(1, (reset, Call::SetPeriod(random.random_range(5..400))));
        }
        let (stock, (gated, _)) = (run.stock(), run.gated());
        let [ours, theirs] = [&gated, &stock].map(|starts| within(starts, cancel, reset + 1_000));
        assert_eq!(ours, theirs, "seed {seed}");
        let (ours, theirs) = (within(&gated, reset, END), within(&stock, reset, END - run.period));
        assert!(ours.len() >= theirs.len(), "seed {seed}");
    }
}

#[test]
fn a_timer_that_resets_itself_in_every_job_is_never_moved() {
    for (seed, mut run, _) in runs() {
        run.schedules.iter_mut().for_each(|(time, _)| *time += 5 * run.period);
        run.jobs.iter_mut().for_each(|(_, own)| *own = Some(Call::Reset));
        assert_eq!(run.gated().0, run.stock(), "seed {seed}");
    }
}

#[test]
fn a_period_that_a_job_sets_holds_from_the_job_after_next() {
    for (seed, mut run, mut random) in runs() {
        let (job, period) = (random.random_range(0..20), run.period * 2 + 3);
        run.jobs.fill((1, None));
        run.samples.fill(false);
        run.jobs[job].1 = Some(Call::SetPeriod(period));
        let (gated, _) = run.gated();
        assert!(gated[job + 1] <= run.stock()[job + 1], "seed {seed}");
        assert!(gated[job + 1..].windows(2).all(|pair| pair[1] - pair[0] == period), "seed {seed}");
    }
}
