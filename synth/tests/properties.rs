//! Seeded random checks of the verifier and the search against slower, simpler judges.

mod common;

use common::*;
use freshness_synth::chains::Graph;
use freshness_synth::simulate::{self, Stretch};
use freshness_synth::verify::{Analysis, Reading, verify};
use freshness_synth::{Cadence, Span, System, Time, Timetable};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    }
}

/// Any graph, loops included, on periods that are not all harmonic.
fn systems(most_tasks: usize, most_age: i64) -> impl Strategy<Value = System> {
    let task = (1..=3_i64, 0..=3_i64, prop::sample::select(vec![4, 6, 8, 12]));
    let edge = (0..most_tasks, 1..most_tasks, 0..=1_i64, 2..=most_age);
    (1..=3_usize, vec(task, 2..=most_tasks), vec(edge, 1..=most_tasks)).prop_map(
        |(cores, tasks, edges)| {
            let count = tasks.len();
            let edge = |&(from, step, l, e): &(usize, usize, _, _)| {
                (from % count, (from + 1 + step % (count - 1)) % count, l, e)
            };
            let sizes: Vec<_> = tasks.iter().map(|&(c, _, t)| (c, t)).collect();
            let mut system = system(cores, &sizes, &edges.iter().map(edge).collect::<Vec<_>>());
            for (task, (wcet, bcet, _)) in system.tasks.iter_mut().zip(tasks) {
                task.bcet = ms(bcet.min(wcet));
            }
            allowing_all(system)
        },
    )
}

/// Runs with random execution times and random phases of the ungated tasks, and checks every
/// deadline, every edge's age, and the age along every reported chain.
fn assert_claims_hold(system: &System, timetable: &Timetable, analysis: &Analysis, seed: u64) {
    let mut random = Pcg64Mcg::seed_from_u64(seed);
    let mut timetable = timetable.clone();
    for (cadence, _) in timetable.iter_mut().zip(&system.tasks).filter(|(_, task)| !task.is_gated) {
        cadence.shift(Span::micros(250) * random.random_range(0..48));
    }
    let cost = |task: usize| {
        let (least, most) = (system.tasks[task].bcet, system.cost(task));
        [least, most, least + (most - least) / 4 * random.random_range(0..=4)]
            [random.random_range(0..3)]
    };
    let run = simulate::run(system, &timetable, (Time::ZERO, Time::ZERO + ms(400)), cost);
    let ends = |task| run.iter().filter(move |stretch| stretch.task == task && stretch.finishes);
    let judged = |task| {
        ends(task).filter(|job| (200..360).contains(&(job.end - Time::ZERO).div_floor(ms(1))))
    };
    let sample = |edge: usize, job: &Stretch| {
        let (edge, start) = (
            &system.edges[edge],
            run.iter()
                .find(|stretch| (stretch.task, stretch.job) == (job.task, job.job))
                .unwrap()
                .start,
        );
        *ends(edge.from).rfind(|made| made.end + edge.latency <= start).unwrap()
    };
    for job in run.iter().filter(|stretch| stretch.finishes) {
        assert!(job.end <= timetable[job.task].deadline(job.job), "{job:?} is late in\n{system}");
    }
    for (id, edge) in system.edges.iter().enumerate() {
        for job in judged(edge.to) {
            assert!(
                job.end - sample(id, job).end <= analysis.ages[id].worst,
                "edge {id} in\n{system}{timetable:?}"
            );
        }
    }
    for chain in analysis.chains(system, &Graph::of(system)) {
        for job in judged(system.edges[*chain.edges.last().unwrap()].to) {
            let origin = chain.edges.iter().rev().fold(*job, |job, &edge| sample(edge, &job));
            assert!(job.end - origin.end <= chain.age, "{chain:?} in\n{system}");
        }
    }
}

/// The least summed age over all whole-millisecond offsets, with and without preemption.
fn brute_force(system: &System) -> (Option<Span>, Option<Span>) {
    let periods: Vec<i64> = system.tasks.iter().map(|task| task.period.div_floor(ms(1))).collect();
    let timetable = |mut code: i64| {
        let digit = |period: &i64| {
            let offset = code % period;
            code /= period;
            offset
        };
        at(system, &periods.iter().map(digit).collect::<Vec<_>>())
    };
    let schedules: Vec<_> = (0..periods.iter().product())
        .filter_map(|code| verify(system, timetable(code)).ok())
        .collect();
    let least = |preemption: bool| {
        let allowed =
            schedules.iter().filter(|schedule| preemption || !schedule.needs_preemption());
        allowed.map(|schedule| schedule.summed_age()).min()
    };
    (least(true), least(false))
}

proptest! {
    #![proptest_config(seeded(4000))]

    #[test]
    fn no_run_exceeds_what_the_verifier_claims(
        mut system in systems(5, 9),
        slots in vec((0..12_i64, 0..12_i64, 0..2_i64, 0..5), 5),
        seed: u64,
    ) {
        let mut timetable = Vec::new();
        for (task, (offset, tighter, wobble, kind)) in system.tasks.iter_mut().zip(slots) {
            let allowance = (task.period - ms(tighter + wobble)).max(task.wcet);
            let mut cadence = Cadence::fixed(task.period, ms(offset), ms(offset) + allowance);
            let mut later = cadence.clone();
            later.shift(ms(wobble));
            cadence.slots.extend(later.slots);
            task.is_gated = kind > 0;
            timetable.push(cadence);
        }
        for edge in &mut system.edges {
            edge.max_age = Span::LIMIT;
        }
        if let Ok(schedule) = verify(&system, timetable) {
            assert_claims_hold(&system, schedule.timetable(), schedule.analysis(), seed);
        }
    }
}

/// The start and the finish of one job in a run.
fn start_and_finish(run: &[Stretch], task: usize, job: i64) -> (Time, Time) {
    let own = || run.iter().filter(|stretch| (stretch.task, stretch.job) == (task, job));
    (own().next().unwrap().start, own().next_back().unwrap().end)
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn at_known_phases_the_bounds_are_those_of_the_fastest_and_the_slowest_run(
        system in systems(6, 9),
        offsets in vec(0..12_i64, 6),
    ) {
        // Every period divides 24 ms, and ten of those are enough to settle.
        let (settled, end) = (ms(240), Time::ZERO + ms(300));
        let timetable = at(&system, &offsets);
        let run = |cost: &dyn Fn(usize) -> Span| simulate::run(&system, &timetable, (Time::ZERO, end), cost);
        let fastest = run(&|task| system.tasks[task].bcet);
        let slowest = run(&|task| system.cost(task));
        let is_on_time = |stretch: &Stretch| stretch.end <= timetable[stretch.task].deadline(stretch.job);
        if slowest.iter().all(is_on_time) {
            let timing = Analysis::new(&system, &timetable, Reading::Newest).timing;
            prop_assert!(timing.settled, "{system}{offsets:?}");
            for (task, timing) in timing.tasks.iter().enumerate() {
                let first = settled.div_floor(system.tasks[task].period);
                for job in first..first + timing.jobs.len() as i64 {
                    let bounds = timing.job(job);
                    let earliest = (bounds.earliest_start, bounds.earliest_finish);
                    prop_assert_eq!(earliest, start_and_finish(&fastest, task, job));
                    prop_assert_eq!(bounds.latest_finish, start_and_finish(&slowest, task, job).1);
                }
            }
        }
    }
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn the_search_is_never_worse_than_the_paper(system in systems(5, 24), seed: u64) {
        if let Ok(paper) = by_paper(&system) {
            let found = search(&system).unwrap();
            prop_assert!(found.summed_age() <= paper.summed_age() || paper.needs_preemption());
            prop_assert!(paper.needs_preemption() || !found.needs_preemption());
            assert_claims_hold(&system, found.timetable(), found.analysis(), seed);
        }
    }

    #[test]
    fn brute_force_agrees_on_tiny_systems(system in systems(3, 12)) {
        let (any, unprivileged) = brute_force(&system);
        let found = search(&system);
        prop_assert!(found.is_ok() || any.is_none(), "missed a schedule of\n{system}");
        if let (Ok(found), Some(least)) = (found, unprivileged) {
            let ages = ages(&system, found.timetable()).into_iter().sum::<Span>();
            prop_assert!(ages <= least, "{ages} against {least} in\n{system}");
        }
    }
}
