//! What is said of a device, and of tasks that share a thread.

use freshness_time::Span;
use freshness_wire::{Job, Lock, Phase, Schedule, Task, TaskKind};
use r2r::freshness_msgs::msg::DeviceStatus;

use crate::watch::*;

fn lidar_and_planner() -> Watch {
    let follows = Some("lidar".into());
    let lidar = Task { kind: TaskKind::Device, gated: false, follows, ..task("lidar", &[]) };
    let planner = Task {
        follows: lidar.follows.clone(),
        executor: "b".into(),
        ..task("planner", &["lidar"])
    };
    let mut watch = Watch::of_schedule(Schedule {
        gating: true,
        tasks: vec![lidar, planner],
        ..Schedule::default()
    });
    watch.judge_after(5_000);
    watch
}

fn hear(watch: &mut Watch, rank: u32, lock: Lock) {
    let (period, jitter) = (Span::micros(19_950), Span::micros(300));
    let phase = Phase { device: "lidar".into(), rank, lock, period, jitter, ..Phase::default() };
    watch.monitor.on_phase(phase, watch.now);
}

/// With its level on `/diagnostics`.
fn device(watch: &mut Watch) -> (DeviceStatus, u8) {
    let mut report = watch.monitor.report(watch.now);
    let entry = report.diagnostics.iter().find(|entry| entry.name == "freshness: device lidar");
    (report.status.devices.remove(0), entry.unwrap().level)
}

#[test]
fn a_device_is_followed_only_while_it_is_locked_and_a_follower_is_gated() {
    let mut watch = lidar_and_planner();
    assert_eq!(device(&mut watch).0.detail, "not followed: no gated node has seen it publish");
    hear(&mut watch, 0, Lock::Locked);
    assert!(!device(&mut watch).0.followed);

    watch.hear("planner", [job(100, 101, &[])]);
    let (status, level) = device(&mut watch);
    assert_eq!((status.followed, level, status.jitter_ns), (true, 0, 300_000));
    assert_eq!((status.period_ns, status.drift_ppm.round()), (19_950_000, -2500.0));

    watch.judge_after(1_100);
    let (status, level) = device(&mut watch);
    assert_eq!((status.followed, level, status.period_ns), (false, 1, 0));
    assert_eq!(status.detail, "not followed: it has stopped publishing");
}

#[test]
fn the_lowest_rank_counts_until_it_falls_silent() {
    let mut watch = lidar_and_planner();
    hear(&mut watch, 0, Lock::Erratic);
    hear(&mut watch, 2, Lock::Locking);
    assert!(device(&mut watch).0.detail.contains("too erratic"));
    watch.judge_after(1_100);
    hear(&mut watch, 2, Lock::Locking);
    assert!(device(&mut watch).0.detail.contains("still being found"));
}

#[test]
fn tasks_that_keep_to_one_thread_are_named_and_those_of_a_pool_are_not() {
    let warning = |thread_of: fn(i64) -> u64| {
        let mut watch = lidar_and_planner();
        for name in ["lidar", "planner"] {
            let jobs =
                (0..120).map(|at| Job { thread: thread_of(at), ..job(at * 20, at * 20 + 1, &[]) });
            watch.hear(name, jobs);
        }
        watch.monitor.report(watch.now).status.warning
    };
    assert!(warning(|_| 7).starts_with("lidar and planner run on one thread"));
    assert_eq!(warning(|job| if job == 5 { 8 } else { 7 }), "");
    assert_eq!(warning(|_| 0), "");
}

#[test]
fn a_thread_that_ran_several_cycles_without_a_sleep_makes_no_sample_look_younger() {
    let mut watch = lidar_and_planner();
    watch.hear("lidar", [job(100, 160, &[])]);
    watch.hear("planner", [job(150, 151, &from("lidar", 101))]);
    watch.judge_all();
    assert_eq!(watch.new_ages(), [50]);
}
