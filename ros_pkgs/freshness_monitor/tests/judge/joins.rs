//! Only the run that completes a join is one of its jobs.

use freshness_wire::{Callback, Header, Job, Task};

use crate::watch::*;

/// The left sample comes first in one cycle, and last in the next. Gives each edge's ages.
fn ages(outputs: &[&str]) -> Vec<Vec<i64>> {
    let join_topics = vec!["/left".into(), "/right".into()];
    let fuse = Task {
        join_topics,
        trigger_topic: Some("/left".into()),
        ..task("fuse", &["left", "right"])
    };
    let mut watch = Watch::of([task("left", &[]), task("right", &[]), fuse]);
    watch.hear("left", [job(100, 101, &[]), job(122, 123, &[])]);
    watch.hear("right", [job(102, 103, &[]), job(120, 121, &[])]);
    let callback = |topic: &str| Callback {
        outputs: outputs.iter().map(|&output| output.into()).collect(),
        ..Callback::subscription(&format!("on {topic}"), topic)
    };
    let (left, right) = (callback("/left"), callback("/right"));
    let runs = [
        (&left, 101, &[("left", 101)][..], true),
        (&right, 103, &[("left", 101), ("right", 103)], false),
        (&right, 121, &[("left", 101), ("right", 121)], true),
        (&left, 123, &[("left", 123), ("right", 121)], false),
    ];
    for (own, start, reads, is_first) in runs {
        let inputs: Vec<_> = reads.iter().map(|&(name, sent)| sample(name, sent, sent)).collect();
        let run = Job {
            published_nothing: is_first && !outputs.is_empty(),
            ..job(start, start + 1, &inputs)
        };
        let other = if *own == left { &right } else { &left };
        watch.hear_from(
            Header { callbacks: vec![own.clone(), other.clone()], ..header("fuse") },
            [run],
        );
    }
    watch.judge_all();
    watch.monitor.take_ages().iter().map(|(_, edge)| in_millis(&edge.age_ns)).collect()
}

#[test]
fn the_job_of_a_join_is_the_run_that_publishes() {
    assert_eq!(ages(&["/fused"]), [[3, 1], [1, 3]]);
}

#[test]
fn where_no_publishing_is_seen_it_is_the_run_by_which_every_sample_is_new() {
    assert_eq!(ages(&[]), [[3, 1], [1, 3]]);
}
