//! One thread is a resource: the tasks of an executor neither overlap nor preempt each other.

mod common;

use common::*;
use freshness_synth::{Schedule, System};
use serde_json::json;

fn threads_needed<'a>(system: &'a System, schedule: &Schedule) -> Vec<&'a str> {
    let overlaps = schedule.needs_threads().iter();
    overlaps.map(|overlap| system.executors[overlap.executor].as_str()).collect()
}

/// Two subscriptions to one sensor, with these further keys.
fn two_subscriptions(slow: &str, quick: &str, slow_bound: i64) -> System {
    described(
        2,
        &format!(
            "s: {{wcet: 1ms, bcet: 1ms, period: 20ms}},
             slow: {{wcet: 8ms, bcet: 8ms, trigger: data, {slow}}},
             quick: {{wcet: 1ms, bcet: 1ms, trigger: data, {quick}}}"
        ),
        &format!(
            "{{from: s, to: slow, latency: 1ms, max_age: {slow_bound}ms}},
             {{from: s, to: quick, latency: 1ms, max_age: 2ms}}"
        ),
    )
}

#[test]
fn tasks_of_one_executor_take_turns_and_need_threads_only_if_they_cannot() {
    for (slow, quick, executor) in [
        ("node: /n", "node: /n", Some("/n")),
        ("executor: container", "executor: container", Some("container")),
        ("node: /n", "node: /n, executor: own", None),
    ] {
        let tight = two_subscriptions(slow, quick, 9);
        assert_eq!(threads_needed(&tight, &search(&tight).unwrap()), executor.as_slice());

        let loose = two_subscriptions(slow, quick, 12);
        let schedule = search(&loose).unwrap();
        assert!(schedule.needs_threads().is_empty());
        assert_eq!(schedule.worst_age(0), if executor.is_some() { ms(10) } else { ms(9) });
    }
}

#[test]
fn a_task_cannot_preempt_another_on_its_thread() {
    let on = |executor: &str| {
        let tasks = format!(
            "imu: {{wcet: 1ms, period: 5ms, executor: main}},
             map: {{wcet: 20ms, period: 100ms, executor: {executor}}}"
        );
        described(1, &tasks, "")
    };
    let (apart, together) = (on("other"), on("main"));
    assert!(search(&apart).unwrap().needs_threads().is_empty());
    assert_eq!(threads_needed(&together, &search(&together).unwrap()), ["main"]);
}

#[test]
fn twenty_timers_in_one_container_run_one_after_another_on_any_number_of_cores() {
    let task = |id| format!("t{id}: {{wcet: 1ms, bcet: 1ms, period: 40ms, executor: container}},");
    let edge = |id| format!("{{from: t{id}, to: t19, max_age: 40ms}},");
    let system =
        described(8, &String::from_iter((0..20).map(task)), &String::from_iter((0..19).map(edge)));
    let schedule = search(&system).unwrap();
    assert!(schedule.needs_threads().is_empty() && !schedule.needs_preemption());
    assert_eq!(schedule.summed_age(), ms((1..=19).sum()));
}

fn task(name: &str, period: i64, offset_us: i64, deadline_us: i64) -> serde_json::Value {
    let slot = json!({"offset_ns": offset_us * 1000, "deadline_ns": deadline_us * 1000});
    json!({"name": name, "period_ns": ms(period), "slots": [slot]})
}

#[test]
fn a_stored_schedule_that_lets_a_nodes_tasks_overlap_passes_and_needs_threads() {
    let system = two_subscriptions("node: /n", "node: /n", 12);
    let tasks =
        [task("s", 20, 0, 1000), task("slow", 20, 2000, 10_000), task("quick", 20, 2000, 3000)];
    let edges = [json!({"from": "s", "to": "quick", "worst_age_ns": ms(2)})];
    let schedule =
        checked(&system, &json!({"version": 1, "tasks": tasks, "edges": edges})).unwrap();
    assert_eq!(threads_needed(&system, &schedule), ["/n"]);
    assert_eq!(as_json(&system, &schedule)["needs_threads"], json!(["/n"]));
}

#[test]
fn no_wait_is_given_up_for_a_guarantee_that_needs_threads() {
    let system: freshness_synth::System = include_str!("common/learnt_car.yaml").parse().unwrap();
    let schedule = at_best(&system);
    let planner = system.tasks.iter().position(|task| task.name == "planner").unwrap();
    assert_eq!(schedule.wait_limit(planner), Some(system.tasks[planner].allowed_wait()));
}
