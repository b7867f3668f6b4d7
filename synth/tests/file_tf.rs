//! The keys for what passes beside topics: `via`, `frames`, `tf_wait`, `intermittent` and `ignore`.

mod common;

use common::{as_json, at_best, read_stored};
use freshness_synth::{Span, System};
use freshness_synth::{TfWait, Via};

const NAV2: &str = include_str!("common/nav2.yaml");

fn changed(old: &str, new: &str) -> System {
    NAV2.replacen(old, new, 1).parse().unwrap()
}

#[test]
fn each_key_is_read_and_has_its_default() {
    let system = changed("topic: /odom", "topic: /odom, via: service");
    assert_eq!(
        [1, 2, 6, 9].map(|id| system.edges[id].via),
        [Via::Topic, Via::Memory, Via::Tf, Via::Service]
    );
    assert_eq!(system.edges[6].topic.as_deref(), Some("/tf"));
    assert_eq!(
        [6, 7].map(|id| system.edges[id].frames.clone()),
        [Some(["odom".into(), "base_link".into()]), None]
    );
    assert_eq!(system.ignore, ["/bond", "/debug/*"]);
    assert_eq!([2, 3].map(|task| system.tasks[task].is_intermittent), [false, true]);
    let filter = TfWait { source: 1, ahead: Span::millis(50), poll: Span::ZERO };
    assert_eq!([0, 1].map(|id| system.edges[id].tf_wait), [Some(filter), None]);
    let lookup = TfWait { source: 1, ahead: Span::micros(100), poll: Span::millis(10) };
    assert_eq!(system.tasks[5].tf_wait, Some(lookup));
}

#[test]
fn the_longest_wait_is_added_to_the_worst_case() {
    let system: System = NAV2.parse().unwrap();
    // `ahead`, two of the source's periods, and the edge's own latency.
    let latency = Span::micros(50_000 + 2 * 20_000 + 3_000);
    assert_eq!(system.edges[0].latency, latency);
    assert_eq!(system.usual_delivery(0), Span::micros(51_200));
    assert_eq!(system.tasks[5].wcet, Span::millis(4 * 10 + 2));
    assert_eq!(system.tasks[5].typical, Span::micros(600));

    let old_stamps = changed("ahead: 50ms", "ahead: -50ms");
    assert_eq!(old_stamps.edges[0].latency, Span::millis(3));
    assert_eq!(old_stamps.usual_delivery(0), Span::micros(1_200));
}

#[test]
fn a_wait_keeps_its_source_when_tasks_are_reordered() {
    let system: System = NAV2.parse().unwrap();
    let mut stored = as_json(&system, &at_best(&system));
    let tasks = stored["tasks"].clone();
    stored["tasks"] = [5, 0, 2, 1, 3, 4, 6].map(|task| tasks[task].clone()).into();
    let system = read_stored(&stored).check(&system, "stored").unwrap().system;
    let waits = [system.tasks[0].tf_wait, system.edges[0].tf_wait];
    assert_eq!(waits.map(|wait| wait.unwrap().source), [3, 3]);
}

#[test]
fn a_mistake_gives_its_line_its_cause_and_its_cure() {
    for (old, new, line, cause, cure) in [
        ("via: tf", "via: tf2", 21, "cannot be `tf2`", "`tf`"),
        ("via: tf", "via: topic", 21, "has no `topic`", "`via: memory`"),
        ("via: tf", "via: service", 21, "does not name it", "`topic: /get_plan`"),
        ("via: tf", "via: memory", 21, "has no `frames`", "`via: tf`"),
        ("topic: /scan", "topic: /scan, via: memory", 15, "via memory", "remove the topic"),
        ("[odom, base_link]", "[odom]", 21, "the parent and the child", "[odom, base_link]"),
        ("[/bond, \"/debug/*\"]", "/bond", 5, "must be a list", "[/bond"),
        ("ahead: 50ms", "ahead: 50ms, poll: 1ms", 15, "has no `poll`", "the task that polls"),
        ("ahead: 50ms", "ahead: -50", 15, "has no unit", "-50ms"),
        ("ahead: 50ms", "ahaed: 50ms", 15, "unknown key", "`ahead`"),
        ("from: base.odom, ahead", "ahead", 12, "has no `from`", "add one"),
        ("from: base.odom", "from: base.odon", 12, "unknown task", "`base.odom`"),
        ("from: base.odom", "from: monitor", 12, "waits for itself", "publishes"),
        ("jitter: 320us", "tf_wait: {from: base}", 7, "is a device", "the edge"),
    ] {
        let error = NAV2.replacen(old, new, 1).parse::<System>().unwrap_err();
        let hint = error.hint.clone().unwrap_or_default();
        assert_eq!(error.line, Some(line), "{error}");
        assert!(error.cause.contains(cause) && hint.contains(cure), "{error}");
    }
}
