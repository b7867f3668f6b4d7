//! No run exceeds what a schedule claims, and a stored schedule claims the same again.
//!
//! `SYSTEMS=20000 cargo test --release -p freshness_simulator --test claims` tries more.

use freshness_document::Document;
use freshness_simulator::small::{Keys, small};
use freshness_simulator::stacks::{Family, stack};
use freshness_simulator::{Gates, Scheduler, Times, World, run};
use freshness_synth::placement::Placement;
use freshness_synth::stored::StoredSchedule;
use freshness_synth::usual::Usual;
use freshness_synth::{Allow, Method, Options, Schedule, Span, System, best_effort, verify};

/// The schedulers under which a schedule says that its claims hold.
fn schedulers(system: &System, schedule: &Schedule) -> Vec<Scheduler> {
    if schedule.scheduler() == verify::Scheduler::Fair {
        vec![Scheduler::Fair]
    } else if !schedule.needs_preemption() {
        vec![
            Scheduler::Fair,
            Scheduler::FirstComeFirstServed,
            Scheduler::RandomPriorities,
            Scheduler::Edf,
        ]
    } else if Placement::new(system, schedule).is_edf {
        vec![Scheduler::Edf, Scheduler::Levels]
    } else {
        vec![Scheduler::Edf]
    }
}

/// The first claim that some run refutes. With `threads`, those executors have as many as they like.
fn refuted(system: &System, schedule: &Schedule, threads: &[usize], runs: u64) -> Option<String> {
    let schedulers = schedulers(system, schedule);
    let mut paths: Vec<_> = system.chains.iter().map(|chain| chain.edges.clone()).collect();
    paths.extend(
        Usual::new(system, schedule).sensor_to_actuator().into_iter().map(|path| path.edges),
    );
    for seed in 0..runs {
        let scheduler = schedulers[seed as usize % schedulers.len()];
        let gates = Gates::of(system, schedule).with_threads(threads);
        let trace = run(
            system,
            &gates,
            World::new(seed, scheduler, Times::Extreme),
            Span::millis(400),
            Span::millis(800),
        );

        let mut claims = Vec::new();
        for edge in 0..system.edges.len() {
            claims.push((system.edge_name(edge), schedule.worst_age(edge), trace.worst_age(edge)));
        }
        for path in &paths {
            claims.push((
                format!("path {path:?}"),
                schedule.worst_latency(system, path),
                trace.worst_latency(path),
            ));
        }
        for task in (0..system.tasks.len())
            .filter(|&task| schedule.is_guaranteed() && schedule.keeps_slots(task))
        {
            claims.push((format!("lateness of t{task}"), Span::ZERO, trace.lateness(task)));
        }
        if let Some((what, claimed, seen)) =
            claims.into_iter().find(|(_, claimed, seen)| *seen > Some(*claimed))
        {
            return Some(format!(
                "{what}: claimed {claimed}, saw {seen:?} in run {seed} under {scheduler:?}"
            ));
        }
    }
    None
}

fn stored_and_checked(system: &System, schedule: &Schedule) -> Result<Schedule, Vec<String>> {
    let text = serde_json::to_string(&StoredSchedule::new(system, schedule, None)).unwrap();
    let stored = StoredSchedule::parse(&Document::from_bytes("stored", text.as_bytes()).unwrap());
    stored.unwrap().check(system, "stored").unwrap().result
}

/// The `rare` seeds have exact ties, timers that wait for subscriptions, or ungated tasks under EDF.
fn assert_claims_hold(keys: Keys, rare: &[u64]) {
    let count = std::env::var("SYSTEMS").map_or(300, |count| count.parse().unwrap());
    let (mut faults, mut guaranteed, mut privileged, mut threaded) = (Vec::new(), 0, 0, 0);
    for seed in rare.iter().copied().chain(0..count) {
        let allow = Allow { priorities: seed % 3 > 0, uneven_periods: seed % 2 > 0 };
        let system = System { allow, ..small(seed, keys).parse().unwrap() };
        // The paper's offsets often need priorities or threads, which the search avoids.
        let method = if seed % 5 == 0 { Method::Paper } else { Method::Search };
        let options = Options { method, first: seed % 8 > 0, ..Options::default() };
        let schedule = best_effort(&system, options, &mut |_| {}).schedule;
        let needed: Vec<_> =
            schedule.needs_threads().iter().map(|overlap| overlap.executor).collect();
        let mut found = vec![refuted(&system, &schedule, &needed, 20)];
        if schedule.scheduler() != verify::Scheduler::Fair {
            found.push(refuted(&system, &schedule, &Vec::from_iter(0..system.executors.len()), 5));
        }
        let is_uneven = schedule.timetable().iter().any(|cadence| cadence.slots.len() > 1);
        let oversteps = (schedule.needs_preemption() && !allow.priorities)
            || (is_uneven && !allow.uneven_periods);
        if oversteps && method == Method::Search {
            found.push(Some("it needs what is not allowed".into()));
        }
        match stored_and_checked(&system, &schedule) {
            Ok(checked) if schedule.is_guaranteed() && !checked.is_guaranteed() => {
                found.push(Some("unproven when stored".into()))
            }
            Ok(checked) if checked.needs_threads().len() > needed.len() => {
                found.push(Some("more threads when stored".into()))
            }
            Ok(_) => {}
            Err(faults) => found.push(Some(format!("when stored: {faults:?}"))),
        }
        faults.extend(found.into_iter().flatten().map(|fault| format!("seed {seed}: {fault}")));
        guaranteed += u64::from(schedule.is_guaranteed());
        privileged += u64::from(schedule.needs_preemption());
        threaded += u64::from(!needed.is_empty());
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
    // The search assumes no more threads for a file with typical times.
    let fewest_threaded = count / if matches!(keys, Keys::Released) { 100 } else { 1000 };
    assert!(
        guaranteed > count / 2 && privileged > count / 50 && threaded > fewest_threaded,
        "{guaranteed} guaranteed, {privileged} with preemption, {threaded} with threads"
    );
}

#[test]
fn claims_hold_for_files_of_the_first_release() {
    assert_claims_hold(Keys::Released, &[2271, 2473, 3459, 5249, 10873, 15934]);
}

#[test]
fn claims_hold_with_devices_loops_joins_and_typical_times() {
    assert_claims_hold(Keys::All, &[1274, 11193, 13957, 14154]);
}

#[test]
fn at_40_percent_load_most_bounds_of_a_stack_are_guaranteed_as_it_is_and_they_hold() {
    let seeds = std::env::var("STACKS").map_or(2, |count| count.parse().unwrap());
    for (family, seed) in
        Family::ALL.into_iter().flat_map(|it| (0..seeds).map(move |seed| (it, 7 * seed)))
    {
        let system: System = stack(family, seed, Some(0.4)).parse().unwrap();
        let schedule =
            best_effort(&system, Options { first: true, ..Options::default() }, &mut |_| {})
                .schedule;
        assert!(!schedule.needs_preemption() && schedule.needs_threads().is_empty());
        assert!(
            schedule.unproven_bounds().count() * 2 <= system.bounds().count(),
            "{family:?} {seed}"
        );
        assert_eq!(refuted(&system, &schedule, &[], 4), None, "{family:?} {seed}");
    }
}

#[test]
fn the_simulator_refutes_a_claim_that_needs_threads_when_it_gets_none() {
    let system: System = "
        version: 1
        cores: 2
        tasks:
          s: {wcet: 1ms, bcet: 1ms, period: 20ms}
          a: {wcet: 8ms, trigger: data, node: /n}
          b: {wcet: 1ms, trigger: data, node: /n}
        edges: [{from: s, to: a, max_age: 8ms}, {from: s, to: b, max_age: 1ms}]
    "
    .parse()
    .unwrap();
    let schedule = best_effort(&system, Options::default(), &mut |_| {}).schedule;
    assert_eq!(refuted(&system, &schedule, &[system.tasks[1].executor], 20), None);
    assert!(refuted(&system, &schedule, &[], 20).is_some());
}
