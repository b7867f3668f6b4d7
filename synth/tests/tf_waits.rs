//! Planning for jobs and samples that wait for transforms, on Nav2 and on smaller robots.

mod common;

use common::*;
use freshness_synth::baselines::Baseline;
use freshness_synth::usual::Usual;
use freshness_synth::{Schedule, Span, System, Time, simulate};

const NAV2: &str = include_str!("common/nav2.yaml");
const OLD_STAMPS: (&str, &str) = (", tf_wait: {from: base.odom, ahead: 50ms}", "");
const SCANNER: usize = 0;
const ODOMETRY: usize = 1;
const CONTROLLER_TO_BASE: [usize; 3] = [3, 4, 5];

fn nav2(changes: &[(&str, &str)]) -> System {
    let change = |text: String, (old, new): &(&str, &str)| {
        assert!(text.contains(old), "{old}");
        text.replacen(old, new, 1)
    };
    changes.iter().fold(NAV2.to_owned(), change).parse().unwrap()
}

/// In milliseconds: through the costmap, through the collision monitor, and of a command.
fn latencies(system: &System, schedule: &Schedule) -> [f64; 3] {
    let paths = [&system.chains[0].edges[..], &system.chains[1].edges, &CONTROLLER_TO_BASE];
    paths.map(|path| usual_latency(system, schedule, path).as_millis_f64())
}

fn assert_at_most(system: &System, schedule: &Schedule, limits: [f64; 3]) {
    let reached = latencies(system, schedule);
    let is_within = reached.iter().zip(limits).all(|(&reached, limit)| reached <= limit);
    assert!(is_within, "{reached:.1?} is over {limits:?}");
}

fn asks_nothing(schedule: &Schedule) -> bool {
    let holds_a_subscription = [5, 6].iter().any(|&task| schedule.keeps_slots(task));
    !schedule.needs_preemption() && schedule.needs_threads().is_empty() && !holds_a_subscription
}

/// The same robot, with each bound at 1.5 times what its schedule guarantees.
fn with_learnt_bounds(system: &System) -> System {
    let (schedule, mut bounded) = (search(system).unwrap(), system.clone());
    for (id, edge) in bounded.edges.iter_mut().enumerate() {
        edge.max_age = schedule.worst_age(id) * 3 / 2;
    }
    for chain in &mut bounded.chains {
        chain.max_age = schedule.worst_latency(system, &chain.edges) * 3 / 2;
    }
    bounded
}

#[test]
fn with_fresh_stamps_tf_comes_just_after_the_filter_needs_it() {
    let system = with_learnt_bounds(&nav2(&[]));
    let schedule = search(&system).unwrap();
    assert_at_most(&system, &schedule, [77.5, 19.0, 19.0]);
    assert!(asks_nothing(&schedule));
    assert_eq!(schedule.follows(ODOMETRY), Some(SCANNER));
}

#[test]
fn with_old_stamps_tf_comes_within_the_first_poll() {
    let system = with_learnt_bounds(&nav2(&[OLD_STAMPS]));
    let schedule = search(&system).unwrap();
    assert_at_most(&system, &schedule, [18.0, 18.0, 19.0]);
    assert!(asks_nothing(&schedule));
}

#[test]
fn a_job_reads_the_transform_that_it_has_slept_for() {
    let system = nav2(&[]);
    let odometry_to_monitor = usual_latency(&system, &search(&system).unwrap(), &[8]);
    assert!(odometry_to_monitor < Span::millis(11), "{odometry_to_monitor} is over one poll");
}

#[test]
fn other_rates_are_placed_too() {
    let slow_controller = (
        "50ms, bcet: 200us, typical: 700us, wcet: 2ms",
        "100ms, bcet: 4ms, typical: 8ms, wcet: 15ms",
    );
    // The limits with fresh stamps, and with old ones.
    for (change, fresh, old) in [
        (("period: 100ms", "rate: 15Hz"), [78.0, 38.0, 19.0], [18.0, 38.0, 19.0]),
        (("period: 100ms", "rate: 20Hz"), [78.0, 23.0, 19.0], [18.0, 23.0, 19.0]),
        (("period: 20ms", "rate: 100Hz"), [68.0, 18.0, 14.0], [18.0, 18.0, 14.0]),
        (("period: 200ms", "rate: 10Hz"), [78.0, 18.0, 19.0], [18.0, 18.0, 19.0]),
        (("wcet: 3ms", "wcet: 30ms"), [78.0, 18.0, 19.0], [18.0, 18.0, 19.0]),
        (slow_controller, [75.0, 35.0, 21.0], [25.0, 25.0, 21.0]),
    ] {
        for (system, limits) in [(nav2(&[change]), fresh), (nav2(&[change, OLD_STAMPS]), old)] {
            let schedule = search(&system).unwrap();
            assert_at_most(&system, &schedule, limits);
            assert!(asks_nothing(&schedule), "{change:?}");
        }
    }
}

#[test]
fn a_sleep_that_may_outlast_its_period_is_planned_with_no_guarantee() {
    let slow_tf = ("period: 20ms", "rate: 30Hz");
    let (fresh, old) = (nav2(&[slow_tf]), nav2(&[slow_tf, OLD_STAMPS]));
    assert!(format!("{:?}", search(&fresh).unwrap_err()).contains("its longest `tf_wait`"));
    assert_at_most(&fresh, &at_best(&fresh), [91.0, 21.0, 27.0]);
    assert_at_most(&old, &at_best(&old), [18.0, 18.0, 24.0]);
}

/// A 10 Hz scan whose subscription is behind a filter, and a 20 Hz transform.
fn filtered(tf_keys: &str) -> System {
    described(
        2,
        &format!(
            "scan: {{period: 100ms, wcet: 1ms}}, tf: {{period: 50ms, wcet: 2ms, {tf_keys}}},
             map: {{trigger: data, wcet: 4ms}}"
        ),
        "{from: scan, to: map, topic: /scan, latency: 1ms, max_age: 1s, tf_wait: {from: tf}}",
    )
}

#[test]
fn a_filter_on_a_trigger_has_tf_just_after_the_scan() {
    let system = filtered("");
    let schedule = search(&system).unwrap();
    let offsets = offsets(schedule.timetable());
    assert_eq!((offsets[1] - offsets[0]).modulo(ms(50)), ms(1));
    assert_eq!(usual_latency(&system, &schedule, &[0]), ms(1 + 2 + 1 + 4));
}

#[test]
fn a_source_on_another_clock_costs_half_its_period() {
    let system = filtered("gate: false");
    let schedule = search(&system).unwrap();
    assert_eq!(usual_latency(&system, &schedule, &[0]), ms(1 + 25 + 2 + 1 + 4));
}

#[test]
fn a_sleep_lasts_whole_polls_and_holds_no_core() {
    // The transform's job takes from `offset` to 2 ms later, on the only core.
    for (offset, ahead, sleep) in [(12, 0, 10), (18, 0, 10), (19, 0, 20), (9, 0, 30), (7, -5, 0)] {
        let system = described(
            1,
            &format!(
                "scan: {{period: 200ms, wcet: 1ms, offset: 0}},
                 tf: {{period: 25ms, wcet: 2ms, offset: {offset}ms}},
                 check: {{period: 200ms, wcet: 1ms, offset: 10ms,
                          tf_wait: {{from: tf, ahead: {ahead}ms, poll: 10ms}}}}"
            ),
            "{from: scan, to: check, max_age: 1s}",
        );
        let latency = usual_latency(&system, &at_best(&system), &[0]);
        assert_eq!(latency, ms(10 + sleep + 1), "at {offset}");
    }
}

#[test]
fn a_source_that_may_be_later_than_the_wait_assumes_is_not_guaranteed() {
    let with_max_wait = |max_wait: &str| {
        described(
            2,
            &format!(
                "scan: {{period: 100ms, wcet: 1ms}},
                 map: {{trigger: data, wcet: 4ms, tf_wait: {{from: tf}}}},
                 tf: {{period: 50ms, wcet: 2ms, executor: base, max_wait: {max_wait}}},
                 other: {{period: 50ms, wcet: 10ms, executor: base, gate: false}}"
            ),
            "{from: scan, to: map, topic: /scan, max_age: 1s}",
        )
    };
    // The other task can keep the source from its thread for 10 ms.
    let has_one_thread = |schedule: Schedule| schedule.needs_threads().is_empty();
    assert!(search(&with_max_wait("10ms")).is_ok_and(has_one_thread));
    assert!(!search(&with_max_wait("9ms")).is_ok_and(has_one_thread));
}

#[test]
fn the_schedule_can_be_stored_checked_simulated_and_compared() {
    let system = nav2(&[]);
    let schedule = search(&system).unwrap();
    let stored = checked(&system, &as_json(&system, &schedule)).unwrap();
    assert!(stored.is_guaranteed() && asks_nothing(&stored));
    assert_eq!(latencies(&system, &stored), latencies(&system, &schedule));

    let usual = Usual::new(&system, &schedule);
    assert!(
        usual
            .sensor_to_actuator()
            .iter()
            .all(|path| Span::ZERO < path.usual && path.usual < path.worst)
    );
    let interval = (Time::ZERO, Time::ZERO + ms(200));
    let run = simulate::run(&system, &usual.releases(), interval, |task| system.usual_cost(task));
    let finishes = |task| run.iter().filter(|it| it.task == task && it.finishes).count();
    assert_eq!([0, 1, 2, 3, 4, 5, 6].map(finishes), [2, 10, 1, 4, 4, 4, 4]);

    for baseline in Baseline::ALL {
        let outcome = baseline.outcome(&system.without_following());
        assert!(outcome.ages[0] > ms(50) && outcome.sensor_to_actuator < ms(2000));
    }
}

#[test]
fn tasks_that_never_catch_up_are_planned_all_the_same() {
    for poll in ["0", "1000s"] {
        let tasks = format!(
            "a: {{period: 10ms, wcet: 1ms, tf_wait: {{from: b}}}},
             b: {{period: 25ms, wcet: 1ms, tf_wait: {{from: a, poll: {poll}}}}}"
        );
        let system = described(1, &tasks, "{from: a, to: b, max_age: 1s}");
        let schedule = at_best(&system);
        assert!(!schedule.is_guaranteed());
        assert!((ms(2)..ms(1000)).contains(&usual_latency(&system, &schedule, &[0])));
    }
}
