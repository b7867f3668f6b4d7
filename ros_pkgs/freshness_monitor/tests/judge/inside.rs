//! Edges inside a process, jobs that overlap, and tasks that last for one goal.

use freshness_monitor::State;
use freshness_time::Span;
use freshness_wire::{Access, AccessKind, Batch, Header, Job, Receipt, Task, Via};

use crate::watch::*;

fn locking(job: Job) -> Job {
    Job { accesses: vec![Access { object: 7, kind: AccessKind::Lock, at: job.start }], ..job }
}

#[test]
fn data_in_memory_is_as_old_as_the_last_job_that_wrote_it() {
    let mut brake = task("brake", &["imu"]);
    (brake.inputs[0].via, brake.inputs[0].topic) = (Via::Memory, String::new());
    let mut watch = Watch::of([task("imu", &[]), brake]);
    let in_one_process = |name| Header { process: 1, ..header(name) };
    watch.hear_from(in_one_process("imu"), [locking(job(100, 102, &[])), job(120, 122, &[])]);
    watch.hear_from(in_one_process("brake"), [job(103, 105, &[]), job(123, 125, &[])].map(locking));
    watch.judge_all();
    assert_eq!(watch.new_ages(), [3, 23]);
    assert_eq!(watch.first_edge().state, State::Stale as u8);
}

#[test]
fn of_two_jobs_that_overlap_a_sample_is_of_the_one_that_published_it() {
    let publishing = |start, finish| Job { publishes: vec![at(finish)], ..job(start, finish, &[]) };
    let mut watch = Watch::imu_and_brake();
    watch.hear("imu", [publishing(100, 130), publishing(120, 150)]);
    watch.hear("brake", [job(151, 153, &from("imu", 130))]);
    watch.judge_all();
    assert_eq!(watch.new_ages(), [23]);
}

/// The state after five seconds in which the brake has run no job, and its node has said this of itself.
fn state_of_brake(is_intermittent: bool, node: Option<Header>) -> u8 {
    let brake = Task { is_intermittent, ..task("brake", &["imu"]) };
    let mut watch = Watch::of([task("imu", &[]), brake]);
    watch.hear("brake", [job(103, 105, &from("imu", 101))]);
    for start in (100..5_100).step_by(100) {
        watch.hear("imu", [job(start, start + 2, &[])]);
        if let Some(header) = node.clone() {
            let batch = Batch { header, ..Batch::default() };
            watch.monitor.on_jobs(batch, Receipt::default(), watch.now);
        }
        watch.now.steady += Span::millis(100);
        watch.monitor.judge(watch.now);
    }
    watch.first_edge().state
}

#[test]
fn a_task_is_idle_between_goals_and_silent_if_it_hangs_or_dies() {
    let without_timer = || Some(Header { callbacks: Vec::new(), ..header("brake") });
    assert_eq!(state_of_brake(true, without_timer()), State::Idle as u8);
    for (is_intermittent, node) in
        [(true, Some(header("brake"))), (true, None), (false, without_timer())]
    {
        assert_eq!(state_of_brake(is_intermittent, node), State::Silent as u8);
    }
}

#[test]
fn of_a_task_that_has_paused_only_the_last_sample_may_grow_old() {
    let imu = Task { is_intermittent: true, ..task("imu", &[]) };
    let mut watch = Watch::of([imu, task("brake", &["imu"])]);
    let say = |watch: &mut Watch, header| {
        let batch = Batch { header, ..Batch::default() };
        watch.monitor.on_jobs(batch, Receipt::default(), watch.now);
    };
    watch.hear("imu", [job(100, 102, &[]), job(120, 122, &[])]);
    say(&mut watch, Header { callbacks: Vec::new(), ..header("imu") });
    watch.judge_after(10);
    watch.hear("imu", [job(400, 402, &[])]);
    // The sample of 141 is from its last cycle, which has no record.
    let reads = [(110, 102), (123, 122), (300, 122), (320, 141), (440, 402)];
    watch.hear("brake", reads.map(|(start, sent)| job(start, start + 2, &from("imu", sent))));
    watch.judge_after(300);
    assert_eq!(watch.new_ages(), [10, 3, 40]);
}

#[test]
fn a_task_that_works_without_its_idle_producer_is_not_idle() {
    let imu = Task { is_intermittent: true, ..task("imu", &[]) };
    let mut watch = Watch::of([imu, subscription("filter", "imu"), task("brake", &["filter"])]);
    let batch =
        Batch { header: Header { callbacks: Vec::new(), ..header("imu") }, ..Batch::default() };
    for start in (100..1_100).step_by(20) {
        watch.monitor.on_jobs(batch.clone(), Receipt::default(), watch.now);
        watch.hear("filter", [job(start, start + 1, &[])]);
        watch.hear("brake", [job(start + 2, start + 3, &from("filter", start + 1))]);
        watch.judge_after(20);
    }
    assert_eq!(watch.monitor.report(watch.now).status.edges[1].state, State::Fresh as u8);
}
