//! A named chain is measured along its own path, and is never fresh when that cannot be done.

use freshness_monitor::State;
use freshness_time::Span;
use freshness_wire::{Chain, Input, Job, Observation, Schedule, Task};
use r2r::freshness_msgs::msg::EdgeStatus;

use crate::watch::*;

fn chain(name: &str, tasks: &[&str], max_age: i64) -> Chain {
    Chain {
        name: name.into(),
        tasks: tasks.iter().map(|&task| task.into()).collect(),
        topics: tasks[..tasks.len() - 1].iter().map(|task| format!("/{task}")).collect(),
        max_age: Span::millis(max_age),
    }
}

/// The brake reads the IMU both directly and through a filter.
fn diamond(max_age: i64) -> Watch {
    let tasks = vec![task("imu", &[]), task("filter", &["imu"]), task("brake", &["imu", "filter"])];
    let chains = vec![
        chain("filtered", &["imu", "filter", "brake"], max_age),
        chain("direct", &["imu", "brake"], 10),
    ];
    let schedule = Schedule { id: 1, tasks, chains, ..Schedule::default() };
    assert_eq!(schedule.validate(), Ok(()));
    Watch::of_schedule(schedule)
}

/// The filter has passed on the sample before the newest.
fn run(watch: &mut Watch, filter: Job) {
    watch.hear("imu", [job(100, 102, &[]), job(120, 122, &[])]);
    watch.hear("filter", [filter]);
    watch.hear("brake", [job(124, 125, &[sample("imu", 121, 122), sample("filter", 104, 105)])]);
    watch.judge_all();
}

fn chains(watch: &mut Watch) -> Vec<EdgeStatus> {
    watch.monitor.report(watch.now).status.named_chains
}

#[test]
fn each_chain_runs_from_the_start_of_its_first_task_along_its_own_path() {
    let mut watch = diamond(100);
    run(&mut watch, job(103, 105, &from("imu", 101)));
    let chains = chains(&mut watch);
    assert_eq!([0, 1].map(|id| in_millis(&chains[id].new_ages_ns)), [[25], [5]]);
    assert_eq!(chains[0].state, State::Fresh as u8, "though its last edge is over its own bound");
}

#[test]
fn a_chain_is_judged_against_its_own_bound() {
    for (max_age, state) in [(32, State::Fresh), (25, State::NearBound), (24, State::Stale)] {
        let mut watch = diamond(max_age);
        run(&mut watch, job(103, 105, &from("imu", 101)));
        let report = watch.monitor.report(watch.now);
        let chain = &report.status.named_chains[0];
        assert_eq!((chain.state, chain.violations), (state as u8, (state == State::Stale).into()));
        let entry =
            report.diagnostics.iter().find(|entry| entry.name == "freshness: chain filtered");
        assert_eq!(entry.unwrap().level, freshness_monitor::level(state) as u8);
    }
}

#[test]
fn a_chain_through_a_job_that_was_not_seen_is_unobserved() {
    let unseen = Job { observation: Observation::EndsUnseen, ..job(103, 103, &from("imu", 101)) };
    for filter in [unseen, job(103, 105, &[]), job(83, 85, &from("imu", 81))] {
        let mut watch = diamond(100);
        run(&mut watch, filter);
        let chains = chains(&mut watch);
        assert_eq!((chains[0].state, chains[0].jobs), (State::Unobserved as u8, 0));
        assert_eq!(chains[1].state, State::Fresh as u8);
    }
}

#[test]
fn a_chains_start_is_taken_from_the_wcet_only_if_its_first_task_sends_no_records() {
    let hands_over = Job { observation: Observation::WorksElsewhere, ..job(20, 20, &[]) };
    for (record, state) in [(None, State::Fresh), (Some(hands_over), State::Unobserved)] {
        let mut watch = diamond(100);
        watch.hear("imu", record);
        watch.hear("brake", [job(124, 125, &from("imu", 121))]);
        watch.judge_all();
        assert_eq!(chains(&mut watch)[1].state, state as u8);
    }
}

#[test]
fn a_chain_falls_silent_with_its_tasks() {
    let mut watch = diamond(100);
    run(&mut watch, job(103, 105, &from("imu", 101)));
    watch.judge_after(2_000);
    assert_eq!(chains(&mut watch)[0].state, State::Silent as u8);
}

#[test]
fn a_chain_must_be_a_path_of_the_schedules_edges() {
    let tasks = vec![task("imu", &[]), task("brake", &["imu"])];
    for path in [&["brake", "imu"][..], &["imu"], &["imu", "motor"]] {
        let chains = vec![chain("stop", path, 10)];
        let schedule = Schedule { id: 1, tasks: tasks.clone(), chains, ..Schedule::default() };
        assert!(schedule.validate().is_err(), "{path:?}");
    }
}

#[test]
fn a_feedback_loop_is_cut_where_the_schedule_says() {
    let cut = |task: Task| Task {
        inputs: task
            .inputs
            .iter()
            .map(|input| Input { is_feedback: true, ..input.clone() })
            .collect(),
        ..task
    };
    let mut watch = Watch::of([task("planner", &["motor"]), cut(task("motor", &["planner"]))]);
    watch.hear("motor", [job(100, 101, &[])]);
    watch.hear("planner", [job(102, 103, &from("motor", 101))]);
    watch.judge_all();
    let chains = watch.monitor.report(watch.now).status.chains;
    assert_eq!((chains[0].sensor.as_str(), chains[0].actuator.as_str()), ("motor", "planner"));
}

#[test]
fn one_job_that_cannot_be_traced_is_not_hidden_by_the_next() {
    let mut watch = diamond(100);
    watch.hear("imu", [job(100, 102, &[]), job(120, 122, &[])]);
    watch.hear("filter", [job(123, 124, &from("imu", 121))]);
    let reads = |imu, filter| [sample("imu", imu, imu), sample("filter", filter, filter)];
    watch.hear("brake", [job(105, 106, &reads(101, 104)), job(125, 126, &reads(121, 124))]);
    watch.judge_all();
    let chain = chains(&mut watch).remove(0);
    assert_eq!((chain.state, chain.jobs), (State::Unobserved as u8, 1));
}

#[test]
fn statistics_and_alarms_outlast_a_switch_that_reorders_everything_but_not_the_off_switch() {
    let mut watch = diamond(20);
    run(&mut watch, job(103, 105, &from("imu", 101)));
    let figures = |watch: &mut Watch| {
        let status = watch.monitor.report(watch.now).status;
        let bounded = status.edges.iter().chain(&status.named_chains);
        let mut all = Vec::from_iter(
            bounded.map(|one| (one.name.clone(), one.state, one.jobs, one.violations)),
        );
        all.extend(
            status.chains.iter().map(|one| (one.sensor.clone() + &one.actuator, 0, one.jobs, 0)),
        );
        all.extend(status.tasks.iter().map(|one| (one.name.clone(), 0, one.jobs, 0)));
        all.sort();
        all
    };
    let (before, mut schedule) = (figures(&mut watch), watch.monitor.schedule().clone());
    assert!(before.contains(&("filtered".into(), State::Stale as u8, 1, 1)), "{before:?}");
    schedule.tasks.reverse();
    schedule.chains.reverse();
    watch.monitor.watch(schedule.clone(), at(126), watch.now);
    assert_eq!(figures(&mut watch), before);

    // The samples from before the switch can still be traced.
    watch.hear("brake", [job(144, 145, &[sample("imu", 121, 122), sample("filter", 104, 105)])]);
    watch.judge_all();
    assert_eq!(in_millis(&chains(&mut watch)[1].new_ages_ns), [45]);

    watch.monitor.watch(Schedule { gating: true, ..schedule }, at(146), watch.now);
    assert!(figures(&mut watch).iter().all(|&(_, _, jobs, violations)| jobs + violations == 0));
}
