//! Several hosts, release on arrival, and what is asked of the operating system.

mod common;

use common::*;
use freshness_synth::placement::Placement;
use freshness_synth::verify::verify;
use freshness_synth::{Schedule, Span, System, Time};
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

const TWO_HOSTS: &str = "
version: 1
clock_error: 1ms
hosts: {front: {cores: 1}, rear: {cores: 1}}
tasks:
  camera: {wcet: 15ms, bcet: 15ms, host: front}
  brake:  {wcet: 15ms, period: 20ms, host: rear}
edges:
  - {from: camera, to: brake, latency: 2ms, max_age: 30ms}
";

#[test]
fn an_edge_between_hosts_allows_for_the_clock_error_both_ways() {
    let system: System = TWO_HOSTS.parse().unwrap();
    assert_eq!(search(&system).unwrap().worst_age(0), ms(2 + 15 + 2));
    assert_eq!(system.to_string().parse::<System>().unwrap(), system);
    // Just in time on one clock, but a period late if the producer's is behind.
    assert_eq!(ages(&system, &at(&system, &[0, 17])), [ms(2 + 15 + 20 + 1)]);
}

#[test]
fn a_host_cannot_borrow_the_cores_of_another() {
    let system: System = TWO_HOSTS.replace("host: rear", "host: front").parse().unwrap();
    let text = search(&system).unwrap_err().to_string();
    assert!(text.contains("the tasks on front need 1.500 cores"), "{text}");
    assert!(text.contains("cores: 2 on front"), "{text}");
}

#[test]
fn a_missing_or_unknown_host_is_named() {
    let error = |from, to| TWO_HOSTS.replace(from, to).parse::<System>().unwrap_err().to_string();
    assert!(error("host: rear", "host: rare").contains("did you mean `rear`"));
    assert!(error(", host: rear", "").contains("task `brake` has no `host`"));
    assert!(error("host: rear", "host: rear, node: camera").contains("two hosts"));
}

#[test]
fn a_subscription_is_held_only_where_a_bound_needs_it() {
    let mut system = system(
        2,
        &[(4, 20), (2, 20), (1, 20), (1, 20)],
        &[(0, 1, 1, 9), (1, 2, 1, 9), (3, 1, 0, 40)],
    );
    system.tasks[0].bcet = Span::ZERO;
    trigger(&mut system, 0);
    trigger(&mut system, 1);
    let early = |system: &System| [1, 2].map(|task| search(system).unwrap().runs_on_arrival(task));
    assert_eq!(early(&system), [true, true]);
    system.edges[2].max_age = ms(3);
    assert_eq!(early(&system), [false, true]);
}

/// A job of [`run`], with its times in milliseconds.
#[derive(Clone, Copy)]
struct Job {
    task: usize,
    number: i64,
    left: i64,
    start: Option<i64>,
    finish: i64,
    /// The finish of the job that triggered it, if it runs on arrival.
    triggered_at: Option<i64>,
}

/// Steps through whole milliseconds, giving the cores to the ready jobs that `rank` puts first.
/// Gives each task's finished jobs.
fn run(
    system: &System,
    schedule: &Schedule,
    random: &mut Pcg64Mcg,
    rank: impl Fn(usize, i64) -> i64,
) -> Vec<Vec<Job>> {
    let whole = |span: Span| span.div_floor(ms(1));
    let (mut ready, mut done) = (Vec::new(), vec![Vec::new(); system.tasks.len()]);
    let mut coming: Vec<(i64, usize, Option<i64>)> = Vec::new();
    for now in 0..200 {
        let time = Time::ZERO + ms(now);
        for (task, cadence) in schedule.timetable().iter().enumerate() {
            if !schedule.runs_on_arrival(task) && cadence.release(cadence.job_at(time)) == time {
                coming.push((now, task, None));
            }
        }
        for (_, task, triggered_at) in coming.extract_if(.., |(release, ..)| *release == now) {
            let left =
                random.random_range(whole(system.tasks[task].bcet)..=whole(system.cost(task)));
            let number = schedule.timetable()[task].job_at(time);
            ready.push(Job { task, number, left, start: None, finish: now, triggered_at });
        }
        ready.shuffle(random);
        ready.sort_by_key(|job| rank(job.task, job.number));
        for job in ready.iter_mut().take(system.cores) {
            job.left -= 1;
            job.start.get_or_insert(now);
            job.finish = now + 1;
        }
        for job in ready.extract_if(.., |job| job.left == 0) {
            done[job.task].push(job);
            for (id, edge) in system.edges.iter().enumerate() {
                let triggers = edge.from == job.task && system.trigger_edge(edge.to) == Some(id);
                if triggers && schedule.runs_on_arrival(edge.to) {
                    let delay = random.random_range(0..=whole(edge.latency));
                    coming.push((job.finish + delay, edge.to, Some(job.finish)));
                }
            }
        }
    }
    done
}

fn assert_ages_hold(system: &System, schedule: &Schedule, done: &[Vec<Job>]) {
    for (id, edge) in system.edges.iter().enumerate() {
        let is_trigger = system.trigger_edge(edge.to) == Some(id);
        for job in done[edge.to].iter().filter(|job| job.start > Some(100)) {
            let has_arrived =
                |made: &&Job| ms(made.finish) + edge.latency <= ms(job.start.unwrap());
            let made = match job.triggered_at {
                Some(finish) if is_trigger => finish,
                _ => done[edge.from].iter().rfind(has_arrived).unwrap().finish,
            };
            let bound = schedule.analysis().ages[id].worst;
            assert!(ms(job.finish - made) <= bound, "edge {id} of\n{system}");
        }
    }
}

fn random_system(random: &mut Pcg64Mcg, periods: &[i64]) -> System {
    let task = |_| (random.random_range(1..=3), periods[random.random_range(0..periods.len())]);
    let tasks: Vec<_> = (0..6).map(task).collect();
    let mut edges: Vec<_> =
        (1..6).map(|to| (random.random_range(0..to), to, to as i64 % 2, 999)).collect();
    edges.push((random.random_range(0..5), 5, 1, 999));
    let mut system = system(random.random_range(1..=2), &tasks, &edges);
    for task in &mut system.tasks {
        task.bcet = ms(1);
    }
    system
}

#[test]
fn bounds_on_arrival_hold_under_a_scheduler_that_chooses_at_random() {
    let (mut random, mut checked) = (Pcg64Mcg::seed_from_u64(1), 0);
    for _ in 0..3000 {
        let mut system = random_system(&mut random, &[24, 24, 24, 36]);
        for edge in 0..5 {
            let (from, to) = (system.edges[edge].from, system.edges[edge].to);
            if system.tasks[from].period == system.tasks[to].period {
                trigger(&mut system, edge);
            }
        }
        let Ok(schedule) = first(&system) else { continue };
        let is_whole =
            offsets(schedule.timetable()).iter().all(|offset| offset.modulo(ms(1)) == Span::ZERO);
        let holds_under_any = schedule.scheduler() == freshness_synth::verify::Scheduler::Any;
        if is_whole && holds_under_any && (0..6).any(|task| schedule.runs_on_arrival(task)) {
            checked += 1;
            assert_ages_hold(&system, &schedule, &run(&system, &schedule, &mut random, |_, _| 0));
        }
    }
    assert!(checked > 1000, "only {checked} systems had a task released on arrival");
}

#[test]
fn fixed_levels_keep_the_bounds_of_edf() {
    let (mut random, mut checked) = (Pcg64Mcg::seed_from_u64(2), 0);
    for _ in 0..1000 {
        let system = random_system(&mut random, &[6, 8, 12, 24]);
        let offsets: Vec<i64> = (0..6).map(|_| random.random_range(0..6)).collect();
        let Ok(schedule) = verify(&system, at(&system, &offsets)) else { continue };
        let Placement { levels, is_edf, .. } = Placement::new(&system, &schedule);
        if schedule.needs_preemption() && is_edf {
            checked += 1;
            let rank = |task: usize, job: i64| {
                -i64::from(levels[task][job.rem_euclid(levels[task].len() as i64) as usize])
            };
            assert_ages_hold(&system, &schedule, &run(&system, &schedule, &mut random, rank));
        }
    }
    assert!(checked > 300, "only {checked} schedules got exact levels");
}

#[test]
fn tasks_that_run_side_by_side_get_different_cores() {
    let mut system = aeb(2);
    let placement = Placement::new(&system, &search(&system).unwrap());
    assert_eq!(placement.cores, [Some(1), Some(0), None]);
    assert!(placement.levels.concat().is_empty());

    let side_by_side = search(&system).unwrap().timetable().clone();
    system.tasks[0].executor = system.tasks[1].executor;
    let in_one_node = verify(&system, side_by_side).unwrap();
    assert_eq!(in_one_node.needs_threads()[0].tasks, (1, 0));
}

#[test]
fn tasks_of_different_rates_that_never_meet_are_given_no_cores() {
    let system = system(2, &[(1, 10), (1, 20)], &[]);
    let schedule = verify(&system, at(&system, &[0, 5])).unwrap();
    assert_eq!(Placement::new(&system, &schedule).cores, [None, None]);
}

#[test]
fn levels_for_tasks_of_unknown_phase_are_not_called_edf() {
    let mut system = system(1, &[(1, 10), (2, 20)], &[]);
    system.tasks[0].is_gated = false;
    let placement = Placement::new(&system, &verify(&system, at(&system, &[0, 0])).unwrap());
    assert!(!placement.is_edf);
}

#[test]
fn chains_that_share_nothing_are_kept_apart_in_time() {
    let system = system(2, &[(5, 100); 6], &[(0, 1, 0, 5), (2, 3, 0, 5), (4, 5, 0, 5)]);
    let starts = offsets(search(&system).unwrap().timetable());
    for (first, second) in [(0, 2), (0, 4), (2, 4)] {
        assert!((ms(20)..=ms(80)).contains(&(starts[first] - starts[second]).abs()), "{starts:?}");
    }
}
