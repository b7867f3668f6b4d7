//! Arrivals, typical times, devices, joins and harmonic rates.

mod common;

use common::*;
use freshness_synth::explain::holds;
use freshness_synth::{Span, System};
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

#[test]
fn a_side_input_is_moved_so_that_its_consumer_need_not_be_held() {
    let system = described(
        2,
        "a: {wcet: 1ms, bcet: 1ms, period: 20ms}, s: {wcet: 1ms, bcet: 1ms, period: 20ms},
         b: {wcet: 1ms, bcet: 1ms, trigger: data}",
        "{from: a, to: b, latency: 1ms, max_age: 30ms}, {from: s, to: b, latency: 1ms, max_age: 30ms}",
    );
    let schedule = search(&system).unwrap();
    assert!(schedule.runs_on_arrival(2));
    assert_eq!([schedule.worst_age(0), schedule.worst_age(1)], [ms(2), ms(3)]);
}

#[test]
fn subscriptions_run_on_arrival_in_a_schedule_with_preemption() {
    let system = described(
        1,
        "imu: {wcet: 1ms, period: 5ms}, filter: {wcet: 1ms, trigger: data},
         map: {wcet: 20ms, period: 100ms}",
        "{from: imu, to: filter, max_age: 1500us}",
    );
    let schedule = search(&allowing_all(system)).unwrap();
    assert!(schedule.needs_preemption() && schedule.runs_on_arrival(1));
}

#[test]
fn a_subscription_is_held_only_for_a_bound_and_that_bound_is_named() {
    let with_bound = |bound: &str| {
        described(
            2,
            "s: {wcet: 1ms, bcet: 1ms, period: 20ms},
             slow: {wcet: 8ms, bcet: 8ms, trigger: data, node: /n},
             quick: {wcet: 1ms, bcet: 1ms, trigger: data, node: /n}",
            &format!(
                "{{from: s, to: slow, latency: 1ms, max_age: 12ms}},
                 {{from: s, to: quick, latency: 1ms, max_age: {bound}}}"
            ),
        )
    };
    let (loose, tight) = (with_bound("12ms"), with_bound("3ms"));
    assert_eq!(holds(&loose, &search(&loose).unwrap()), []);
    let reason = "on arrival, the bound of 3ms on s -> quick could not be shown";
    assert_eq!(holds(&tight, &search(&tight).unwrap()), [(1, reason.to_owned())]);
}

/// Timers and subscriptions whose times do not vary.
fn steady_robot(seed: u64) -> System {
    let mut random = Pcg64Mcg::seed_from_u64(seed);
    let (mut tasks, mut edges) = (String::new(), String::new());
    for task in 0..random.random_range(3..=6_u32) {
        let time = random.random_range(1..=4);
        let is_subscription = task > 0 && random.random();
        let release = if is_subscription { "trigger: data" } else { "period: 20ms" };
        tasks += &format!("t{task}: {{wcet: {time}ms, bcet: {time}ms, {release}}},");
        let trigger = random.random_range(0..task.max(1));
        for from in (0..task).filter(|&from| from == trigger || random.random_ratio(1, 3)) {
            edges += &format!("{{from: t{from}, to: t{task}, max_age: 60ms}},");
        }
    }
    described(random.random_range(1..=3_u32) as usize, &tasks, &edges)
}

#[test]
fn no_subscription_is_held_only_to_lower_the_ages() {
    let mut compared = 0;
    for system in (0..30).map(steady_robot).filter(|system| by_paper(system).is_ok()) {
        assert_eq!(holds(&system, &at_best(&system)), [], "{system}");
        compared += 1;
    }
    assert!(compared > 15, "{compared}");
}

/// A stage that takes 2 ms, and now and then 15.
fn long_tail(brake: &str) -> System {
    described(
        2,
        &format!(
            "stage: {{bcet: 2ms, typical: 2ms, wcet: 15ms, period: 20ms}},
             brake: {{wcet: 1ms, bcet: 1ms, period: 20ms, {brake}}}"
        ),
        "{from: stage, to: brake, typical_latency: 200us, latency: 1ms, max_age: 50ms}",
    )
}

#[test]
fn offsets_come_from_typical_times_and_a_long_job_is_waited_for() {
    let system = long_tail("");
    let schedule = search(&system).unwrap();
    assert_eq!(usual_latency(&system, &schedule, &[0]), Span::micros(2000 + 200 + 1000));
    assert_eq!(schedule.wait_limit(1), Some(ms(10)));
}

#[test]
fn a_tight_bound_shortens_the_wait_and_leaves_the_offset_alone() {
    let mut system = long_tail("");
    system.edges[0].max_age = ms(25);
    let schedule = search(&system).unwrap();
    assert_eq!(usual_latency(&system, &schedule, &[0]), Span::micros(3200));
    assert_eq!(schedule.wait_limit(1), Some(Span::micros(3800)));
}

#[test]
fn a_stored_schedule_assumes_no_wait_of_a_task_that_runs_on_arrival() {
    let system = described(
        2,
        "busy: {wcet: 9ms, period: 10ms}, s: {wcet: 2ms, bcet: 2ms, period: 50ms},
         a: {wcet: 1ms, typical: 250us, trigger: data, executor: e},
         b: {wcet: 3ms, trigger: data, executor: e}",
        "{from: s, to: a, max_age: 25ms}, {from: s, to: b, latency: 1ms, max_age: 4ms}",
    );
    assert!(checked(&system, &as_json(&system, &search(&system).unwrap())).is_ok());
}

#[test]
fn the_bound_allows_for_a_timer_anywhere_in_its_wait() {
    // The brake gives up on a long job, and reads the sample of a short one a period before.
    for (wait, worst) in [(0, 21_200), (4, 25_200), (10, 31_200)] {
        let schedule = search(&long_tail(&format!("max_wait: {wait}ms"))).unwrap();
        assert_eq!(schedule.wait_limit(1), Some(ms(wait)));
        assert_eq!(schedule.worst_age(0), Span::micros(worst));
    }
}

fn scanner_and_timer(scanner: &str) -> System {
    described(
        2,
        &format!(
            "scanner: {{trigger: device, wcet: 1ms, bcet: 1ms, period: 100ms, {scanner}}},
             filter: {{wcet: 5ms, bcet: 5ms, trigger: data}},
             planner: {{wcet: 2ms, bcet: 2ms, period: 100ms}}"
        ),
        "{from: scanner, to: filter, max_age: 200ms}, {from: filter, to: planner, max_age: 200ms}",
    )
}

#[test]
fn a_timer_keeps_its_offset_from_a_device_and_allows_for_its_jitter() {
    for jitter in [0, 3] {
        let schedule = search(&scanner_and_timer(&format!("jitter: {jitter}ms"))).unwrap();
        assert!(!schedule.keeps_slots(0) && schedule.runs_on_arrival(1));
        assert_eq!(schedule.follows(2), Some(0));
        assert_eq!(offsets(schedule.timetable())[2], ms(jitter + 1 + 5));
        assert_eq!(schedule.worst_age(1), ms(2 * jitter + 2));
    }
}

#[test]
fn a_chains_worst_age_is_its_worst_latency_less_its_first_job() {
    let system = described(
        3,
        "a: {bcet: 1ms, typical: 1ms, wcet: 8ms, period: 20ms},
         b: {typical: 1ms, wcet: 8ms, period: 20ms}, c: {wcet: 1ms, period: 20ms}",
        "{from: a, to: b, max_age: 1s}, {from: b, to: c, max_age: 1s}",
    );
    let schedule = search(&system).unwrap();
    let age = schedule.oldest_chains(&system)[0].age;
    assert_eq!(age, schedule.worst_latency(&system, &[0, 1]) - ms(1));
    assert!(age < schedule.summed_age());
}

#[test]
fn a_device_that_is_not_followed_is_taken_at_any_phase() {
    let with_no_gate = scanner_and_timer("gate: false");
    for system in [with_no_gate, scanner_and_timer("").without_following()] {
        let schedule = search(&system).unwrap();
        assert_eq!(schedule.follows(2), None);
        assert!(schedule.worst_age(1) >= ms(100 + 2));
    }
}

#[test]
fn a_loop_is_placed_as_a_timer_is() {
    let system = described(
        1,
        "imu: {wcet: 1ms, bcet: 1ms, rate: 50Hz}, servo: {trigger: loop, wcet: 2ms, rate: 50Hz}",
        "{from: imu, to: servo, max_age: 2ms}",
    );
    assert_eq!(offsets(search(&system).unwrap().timetable()), all_ms([0, 1]));
}

fn join_of(left: &str, right: &str, more_edges: &str) -> System {
    described(
        3,
        &format!(
            "left: {{wcet: 2ms, bcet: 2ms, {left}}}, right: {{wcet: 5ms, bcet: 5ms, {right}}},
             fuse: {{wcet: 1ms, trigger: data, trigger_topic: [/left, /right]}}"
        ),
        &format!(
            "{{from: left, to: fuse, topic: /left, max_age: 50ms}},
             {{from: right, to: fuse, topic: /right, max_age: 50ms}}, {more_edges}"
        ),
    )
}

#[test]
fn a_join_runs_when_the_last_of_its_inputs_has_come() {
    let system = join_of("period: 20ms", "trigger: data", "{from: left, to: right, max_age: 50ms}");
    let schedule = search(&system).unwrap();
    assert!(!schedule.keeps_slots(2));
    assert_eq!([schedule.worst_age(0), schedule.worst_age(1)], [ms(5 + 1), ms(1)]);
}

#[test]
fn a_join_of_two_timers_may_have_begun_by_pairing_samples_of_different_cycles() {
    let system = join_of("period: 20ms, offset: 0ms", "period: 20ms, offset: 0ms", "");
    let schedule = search(&system).unwrap();
    assert_eq!(schedule.worst_age(0), ms(3 + 1));
    assert!(schedule.worst_age(1) >= ms(17 + 1), "it may wait for the next sample of left");
}

#[test]
fn a_pipeline_may_be_longer_than_its_period() {
    let system = described(
        8,
        "cam: {wcet: 5ms, rate: 30Hz, gate: false},
         a: {wcet: 15ms, trigger: data}, b: {wcet: 15ms, trigger: data}",
        "{from: cam, to: a, latency: 1ms, max_age: 1s}, {from: a, to: b, latency: 1ms, max_age: 1s}",
    );
    let schedule = search(&system).unwrap();
    assert_eq!(schedule.worst_latency(&system, &[0, 1]), ms(5 + 1 + 15 + 1 + 15));
}

#[test]
fn thirty_and_ten_hertz_are_exactly_harmonic() {
    let system = described(
        2,
        "cam: {wcet: 1ms, bcet: 1ms, rate: 30Hz}, det: {wcet: 2ms, rate: 10Hz}",
        "{from: cam, to: det, latency: 1ms, max_age: 10ms}",
    );
    let schedule = search(&system).unwrap();
    let periods: Vec<_> = schedule.timetable().iter().map(|cadence| cadence.period).collect();
    assert_eq!(periods, [33_333_333, 99_999_999].map(Span::nanos));
    assert_eq!(schedule.worst_age(0), ms(3));
    assert!(checked(&system, &as_json(&system, &schedule)).is_ok());
}
