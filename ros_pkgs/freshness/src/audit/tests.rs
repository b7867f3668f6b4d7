//! From made-up job records to the findings. Times are in microseconds, and a message takes 100.

use freshness_synth::{Span, System};
use freshness_trace::Parts;
use freshness_trace::made_up::{JOBS, at, batch, job, on, publishing, thread, timer, us};
use freshness_wire::{Batch, Callback, CallbackKind, Job, Observation};

use super::findings::{Audit, State, WaitsFor};
use super::records::Records;

fn records_of(batches: impl IntoIterator<Item = Batch>, system: Option<&System>) -> Records {
    let mut records = Records::new(freshness_estimate::Settings::new(2), system);
    for batch in batches {
        records.add(batch);
    }
    records
}

fn audit(batches: impl IntoIterator<Item = Batch>) -> Audit {
    records_of(batches, None).finish().unwrap().0
}

fn parts(transport: i64, waiting: i64, compute: i64) -> Parts {
    Parts { transport_ns: us(transport), waiting_ns: us(waiting), compute_ns: us(compute) }
}

/// It publishes 1,000 into each period, and then tidies up for as long again.
fn scanner() -> Batch {
    batch("/scanner", timer("/scan"), 0..JOBS, |t| job(t, 2_000, &[]))
}

/// It starts 15,000 into each period, and publishes as it ends.
fn planner(change: impl Fn(Job) -> Job) -> Batch {
    batch("/planner", timer("/path"), 0..JOBS, |t| {
        change(job(t + 15_000, 3_000, &[("/scan", t + 1_000)]))
    })
}

fn base() -> Batch {
    batch("/base", publishing(on("/path"), "/wheels"), 0..JOBS, |t| {
        job(t + 18_300, 500, &[("/path", t + 18_000)])
    })
}

fn says(audit: &Audit, words: &str) -> bool {
    audit.unseen.iter().any(|sentence| sentence.contains(words))
}

#[test]
fn a_reaction_is_split_hop_by_hop_and_the_forecast_has_no_waiting() {
    let audit = audit([scanner(), planner(|job| job), base()]);
    let [chain] = &audit.chains[..] else { panic!("{}", audit.text(true)) };
    let hops: Vec<_> = chain.hops.iter().map(|hop| (hop.parts, hop.waits_for)).collect();
    let expected = [
        (parts(0, 0, 1_000), None),
        (parts(100, 13_900, 3_000), Some(WaitsFor::Period)),
        (parts(100, 200, 500), Some(WaitsFor::Thread)),
    ];
    assert_eq!(hops, expected);
    assert_eq!((chain.reaction_ns, chain.parts), (us(18_800), parts(200, 14_100, 4_500)));
    let ending = "scan to wheels takes 19 ms, of which 14 is waiting; gated, about 5.9.\n\
                  That rests on 1 assumed link.\n\
                  Next, write a system file from the running robot:\n  \
                  freshness learn --output robot.yaml\n";
    assert!(audit.text(true).ends_with(ending), "{}", audit.text(true));
}

#[test]
fn a_reaction_ends_with_the_first_job_that_rests_on_a_sample_or_on_a_newer_one() {
    let reader = |every: i64| {
        let callback = publishing(Callback::timer("timer #1", us(every)), "/wheels");
        batch("/base", callback, 0..200, |t| {
            let start = t / 20_000 * every + 4_000;
            job(start, 500, &[("/scan", start / 20_000 * 20_000 + 1_000)])
        })
    };
    let figures = [5_000, 60_000].map(|every| {
        let audit = audit([scanner(), reader(every)]);
        (audit.chains[0].reaction_ns, audit.chains[0].spread.reactions)
    });
    assert_eq!(figures, [(us(4_500), 47), (us(24_500), 591)]);
}

#[test]
fn another_publishers_sample_is_not_taken_for_the_producers() {
    let with_rival = |mut job: Job| {
        let mut rival = job.inputs[0].clone();
        // Every other one falls within a job of the scanner.
        rival.published = rival.published + us(500 + job.start.as_nanos() / 20_000_000 % 2 * 5_000);
        job.inputs[0].publisher = 2;
        job.inputs.insert(0, rival);
        job
    };
    assert_eq!(audit([scanner(), planner(with_rival)]).chains[0].hops[0].parts, parts(0, 0, 1_000));
}

#[test]
fn a_sample_whose_arrival_is_not_known_has_waited_for_the_job_that_takes_it() {
    let polled = |mut job: Job| {
        (job.inputs[0].received, job.inputs[0].received_is_upper_bound) =
            (job.start + us(50), true);
        job
    };
    let audit = audit([scanner(), planner(polled)]);
    assert_eq!(audit.chains[0].hops[1].parts, parts(0, 14_000, 3_000));
    assert!(says(&audit, "the middleware does not say"));
}

#[test]
fn simulated_time_is_measured_in_simulated_time() {
    let at_half_speed = |mut batch: Batch| {
        batch.header.use_sim_time = true;
        for job in &mut batch.jobs {
            for instant in [&mut job.release, &mut job.start, &mut job.finish] {
                *instant = freshness_time::Time::from_nanos(instant.as_nanos() / 2);
            }
        }
        batch
    };
    let audit = audit([scanner(), planner(|job| job)].map(at_half_speed));
    assert_eq!(audit.chains[0].parts, parts(0, 6_500, 2_500));
    assert!(says(&audit, "time is simulated"));
}

#[test]
fn a_loop_that_misses_its_rate_is_named_and_stays_in_its_chain() {
    let slow = batch("/planner", thread(CallbackKind::RateLoop, 20_000, "/path"), 0..400, |t| {
        job(t * 2 + 5_000, 39_000, &[("/scan", t * 2 + 1_000)])
    });
    let audit = audit([scanner(), slow]);
    let [missed] = &audit.missed_rates[..] else { panic!("{}", audit.text(true)) };
    assert_eq!(
        (&*missed.task, missed.period_ns, missed.mean_interval_ns),
        ("planner", Some(us(20_000)), us(40_000))
    );
    // No gate would move it.
    assert_eq!(
        (audit.chains[0].reaction_ns, audit.chains[0].forecast_ns),
        (us(54_000), Some(us(54_000)))
    );
    assert!(audit.verdicts()[0].contains("no gain"));
}

#[test]
fn a_short_cut_past_the_timers_is_a_chain_too() {
    let guard = batch("/base", publishing(on("/path"), "/wheels"), 0..JOBS, |t| {
        job(t + 18_300, 500, &[("/path", t + 18_000), ("/scan", t + 1_000)])
    });
    let audit = audit([scanner(), planner(|job| job), guard]);
    let found: Vec<_> =
        audit.chains.iter().map(|chain| (chain.tasks.len(), chain.forecast_ns.is_some())).collect();
    assert_eq!(found, [(3, true), (2, true)]);
    assert_eq!(audit.chains[1].hops[1].waits_for, Some(WaitsFor::AnotherInput));
}

#[test]
fn a_driver_outside_freshness_has_its_rate_and_is_named_as_unseen() {
    let filter = batch("/filter", publishing(on("/scan"), "/out"), 0..JOBS, |t| {
        let published = t - t / 400;
        job(published + 200, 100, &[("/scan", published)])
    });
    let audit = audit([filter]);
    let [sensor] = &audit.sensors[..] else { panic!("{}", audit.text(true)) };
    assert_eq!((&*sensor.name, sensor.rate.drift_ppm.map(f64::round)), ("/scan", Some(-2500.0)));
    assert!(says(&audit, "no node that was started through Freshness publishes it"));
    assert!(
        audit.text(true).contains("/scan slips a whole period against a 50 Hz timer every 8 s")
    );
    assert!(audit.verdicts()[0].starts_with("No chain"));
}

#[test]
fn lost_records_unheard_nodes_skew_and_unseen_work_are_named() {
    let after_a_gap = Batch {
        first_sequence: JOBS as u64 + 7,
        ..batch("/scanner", timer("/scan"), [JOBS + 7], |t| job(t, 2_000, &[]))
    };
    let from_the_future = |mut job: Job| {
        job.inputs[0].received = job.inputs[0].published - us(30_000);
        job
    };
    let unseen = batch("/helper", timer("/help"), 0..JOBS, |t| Job {
        observation: Observation::WorksElsewhere,
        ..job(t, 0, &[])
    });
    let mut records = records_of([scanner(), after_a_gap, planner(from_the_future), unseen], None);
    records.blind_spots.see_nodes(
        ["/scanner", "/a/driver", "/freshness_agent_1", "/_ros2cli_9"].map(String::from).into(),
    );
    let audit = records.finish().unwrap().0;
    for words in [
        "7 jobs of /scanner",
        "not started through Freshness: /a/driver.",
        "two clocks differ",
        "outside its callback",
    ] {
        assert!(says(&audit, words), "{words} in {}", audit.text(true));
    }
}

#[test]
fn a_long_run_is_measured_from_end_to_end() {
    let second = |count: i64| {
        let numbers = || count * 50..(count + 1) * 50;
        let offset = if count < 400 { 5_000 } else { 15_000 };
        let read = move |t| job(t + offset, 500, &[("/scan", t + 1_000)]);
        [
            batch("/scanner", timer("/scan"), numbers(), |t| job(t, 2_000, &[])),
            batch("/base", timer("/wheels"), numbers(), read),
        ]
    };
    let audit = audit((0..800).flat_map(second));
    let chain = &audit.chains[0];
    assert!((chain.reaction_ns - us(10_500)).abs() < us(20), "{}", audit.text(true));
    assert_eq!((chain.spread.reactions, audit.sensors[0].rate.count), (39_997, 39_998));
}

#[test]
fn an_edge_is_fresh_only_if_every_job_was_measured_and_in_time() {
    let state = |max_age: &str, planner: Batch| {
        let system = format!(
            "{{version: 1, cores: 1, edges: [{{from: scanner, to: planner, topic: /scan, max_age: {max_age}}}],
              tasks: {{scanner: {{wcet: 2ms, period: 20ms}}, planner: {{wcet: 3ms, period: 20ms}}}}}}"
        );
        let (audit, edges) =
            records_of([scanner(), planner], Some(&system.parse().unwrap())).finish().unwrap();
        let edge = edges.unwrap().finding(0, audit.to_ns).unwrap();
        (edge.state, edge.ages.map(|ages| ages.maximum_ns))
    };
    let age = Some(us(16_000));
    assert_eq!(state("16ms", planner(|job| job)), (State::Fresh, age));
    assert_eq!(state("15ms", planner(|job| job)), (State::Stale, age));
    let mut stops = planner(|job| job);
    stops.jobs.truncate(100);
    assert_eq!(state("16ms", stops), (State::Silent, age));
    let starved =
        |job: Job| if job.start < at(10_000_000) { Job { inputs: Vec::new(), ..job } } else { job };
    assert_eq!(state("16ms", planner(starved)), (State::Silent, age));
    let mut one_unseen = planner(|job| job);
    one_unseen.jobs[50].observation = Observation::EndsUnseen;
    assert_eq!(state("16ms", one_unseen), (State::Unobserved, None::<Span>));
}

#[test]
fn an_edge_whose_consumer_has_lost_records_is_unobserved() {
    let system = "{version: 1, cores: 1, edges: [{from: scanner, to: planner, topic: /scan, max_age: 1s}],
                   tasks: {scanner: {wcet: 2ms, period: 20ms}, planner: {wcet: 3ms, period: 20ms}}}";
    let mut early = planner(|job| job);
    let late = Batch { jobs: early.jobs.split_off(501), first_sequence: 501, ..early.clone() };
    early.jobs.pop();
    let (audit, edges) =
        records_of([scanner(), early, late], Some(&system.parse().unwrap())).finish().unwrap();
    assert_eq!(edges.unwrap().finding(0, audit.to_ns).unwrap().state, State::Unobserved);
}

#[test]
fn a_producer_that_starts_again_is_followed_in_both_its_lives() {
    let after_restart = |mut job: Job| {
        if job.start > at(4_000_000) {
            let mut last_of_old = job.inputs[0].clone();
            last_of_old.published = at(3_981_000);
            job.inputs[0].publisher = 2;
            job.inputs.insert(0, last_of_old);
        }
        job
    };
    let chain = &audit([scanner(), planner(after_restart)]).chains[0];
    assert_eq!((chain.reaction_ns, chain.spread.reactions), (us(18_000), 997));
}

#[test]
fn a_chain_ends_at_a_base_that_also_senses_and_not_at_its_diagnostics() {
    let reads = |t: i64| job(t + 5_000, 500, &[("/scan", t + 1_000), ("/odom", t - 9_500)]);
    let controller = batch("/controller", timer("/cmd_vel"), 0..JOBS, reads);
    let base = batch("/base", timer("/odom"), 0..JOBS, |t| {
        job(t + 10_000, 500, &[("/cmd_vel", t + 5_500)])
    });
    let health = batch("/health", timer("/diagnostics"), 0..JOBS, |t| {
        job(t + 15_000, 900, &[("/cmd_vel", t + 5_500)])
    });
    for others in [vec![], vec![health]] {
        let audit = audit([scanner(), controller.clone(), base.clone()].into_iter().chain(others));
        assert_eq!(
            audit.chains[0].tasks,
            ["scanner", "controller", "base"],
            "{}",
            audit.text(true)
        );
        assert!(
            audit.chains[0].forecast_ns < Some(us(4_000)) && audit.chains[0].forecast_ns.is_some(),
            "{}",
            audit.text(true)
        );
    }
}

#[test]
fn the_verdict_says_so_if_its_chain_begins_after_a_driver_that_is_not_seen() {
    let verdicts = audit([planner(|job| job), base()]).verdicts();
    assert_eq!(
        verdicts[1],
        "The wait for planner comes on top, since the publisher of /scan is not seen."
    );
}

#[test]
fn a_base_that_publishes_only_diagnostics_is_still_the_actuator() {
    let controller = batch("/controller", timer("/cmd_vel"), 0..JOBS, |t| job(t, 500, &[]));
    let reads = |t| job(t + 9_000, 500, &[("/cmd_vel", t + 500)]);
    let base = batch("/base", timer("/diagnostics"), 0..JOBS, reads);
    assert_eq!(audit([controller, base]).chains[0].tasks, ["controller", "base"]);
}

#[test]
fn a_loop_that_ran_several_cycles_as_one_job_makes_no_sample_look_fresh() {
    let system = "{version: 1, cores: 1, edges: [{from: scanner, to: planner, topic: /scan, max_age: 5ms}],
                   tasks: {scanner: {trigger: loop, wcet: 2ms, period: 20ms}, planner: {wcet: 3ms, period: 20ms}}}";
    // Each job publishes 1 ms into every period, and sleeps only after three of them.
    let scanner = thread(CallbackKind::RateLoop, 20_000, "/scan");
    let scanner = batch("/scanner", scanner, (0..JOBS).step_by(3), |t| job(t, 56_000, &[]));
    let (audit, edges) =
        records_of([scanner, planner(|job| job)], Some(&system.parse().unwrap())).finish().unwrap();
    let edge = edges.unwrap().finding(0, audit.to_ns).unwrap();
    assert_eq!(
        (edge.state, edge.ages.map(|ages| ages.median_ns)),
        (State::Stale, Some(us(17_000)))
    );
}
