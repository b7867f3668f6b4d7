//! The keys for devices, loops, joins, executors, typical times and chains.

mod common;

use common::*;
use freshness_document::{Document, Error};
use freshness_synth::{Span, System, Trigger};

const ROVER: &str = "\
version: 1
cores: 2
hosts: {rear: {cores: 1}}
tasks:
  lidar: {trigger: device, rate: 10Hz, jitter: 2ms, wcet: 1ms}
  camera: {period: 100ms, wcet: 4ms, executor: box}
  fuse: {trigger: data, trigger_topic: [/scan, /image], wcet: 9ms, typical: 3ms, executor: box}
  drive: {trigger: loop, period: 20ms, wcet: 2ms, max_wait: 5ms}
edges:
  - {from: lidar, to: fuse, topic: /scan, latency: 1ms, typical_latency: 200us, max_age: 1s}
  - {from: camera, to: fuse, topic: /image, max_age: 1s}
  - {from: fuse, to: drive, topic: /plan, latency: 1ms, max_age: 1s}
chains:
  - {name: stop, path: [lidar, fuse, drive], max_age: 300ms}
";

fn read(text: &str) -> Result<System, Error> {
    System::parse(&Document::from_bytes("rover.yaml", text.as_bytes())?)
}

#[test]
fn each_key_is_read_and_has_its_default() {
    let system = read(ROVER).unwrap();
    assert_eq!(system.tasks[0].trigger, Trigger::Device { jitter: ms(2) });
    assert_eq!(system.tasks[2].trigger_edges(), [0, 1]);
    assert_eq!(system.tasks[3].trigger, Trigger::Loop);
    assert_eq!([system.tasks[1].typical, system.tasks[2].typical], [ms(4), ms(3)]);
    assert_eq!([system.tasks[1].allowed_wait(), system.tasks[3].allowed_wait()], [ms(50), ms(5)]);
    assert_eq!(
        [0, 1, 2].map(|id| system.edges[id].typical_latency),
        [Span::micros(200), Span::ZERO, ms(1)]
    );
    assert_eq!(system.executors, ["/lidar", "box", "/drive"]);
    let chain = &system.chains[0];
    assert_eq!((&*chain.name, &*chain.edges, chain.max_age), ("stop", &[0, 2][..], ms(300)));
}

#[test]
fn a_mistake_gives_its_line_its_cause_and_its_cure() {
    let second_chain = "300ms}\n  - {name: stop, path: [fuse, drive], max_age: 1s}";
    for (old, new, line, cause, cure) in [
        ("rate: 10Hz, ", "", 5, "is a device, so its period", "`rate: 10Hz`"),
        ("period: 20ms, ", "", 8, "is a loop, so its period", "`rate: 10Hz`"),
        ("jitter: 2ms", "jitter: 51ms", 5, "above half its period", "`gate: false`"),
        ("jitter: 2ms", "offset: 2ms", 5, "never delayed", "timer that follows"),
        ("jitter: 2ms", "max_wait: 2ms", 5, "never delayed", "timer that follows"),
        ("wcet: 4ms", "wcet: 4ms, jitter: 1ms", 6, "is no device", "`trigger: device`"),
        ("trigger: device", "trigger: devise", 5, "cannot be `devise`", "`device`"),
        ("typical: 3ms", "typical: 10ms", 7, "above its wcet of 9ms", "from `bcet` to `wcet`"),
        ("typical: 3ms", "typical: 3ms, bcet: 4ms", 7, "below its bcet", "from `bcet` to `wcet`"),
        ("typical: 3ms", "typcial: 3ms", 7, "unknown key", "`typical`"),
        ("200us", "2ms", 10, "above its latency of 1ms", "`latency`"),
        ("max_wait: 5ms", "max_wait: 21ms", 8, "above its period of 20ms", "shorten"),
        ("[/scan, /image]", "[/scan, /imgae]", 7, "no edge brings", "`topic: /imgae`"),
        ("[/scan, /image]", "[/scan, scan]", 7, "lists /scan twice", "remove one"),
        ("[/scan, /image]", "[]", 7, "1 to 64 topics", "[/left, /right]"),
        ("wcet: 4ms", "wcet: 4ms, host: rear", 7, "`box` has tasks on two hosts", "own name"),
        ("executor: box", "executor: ''", 6, "printable text", "`executor: main`"),
        ("name: stop, ", "", 14, "no `name`", "add"),
        (", max_age: 300ms", "", 14, "no `max_age`", "add"),
        ("lidar, fuse, drive", "lidar", 14, "2 to 256 tasks", "[lidar, brake]"),
        ("lidar, fuse, drive", "lidar, fuze", 14, "unknown task `fuze`", "`fuse`"),
        ("lidar, fuse, drive", "lidar, drive", 14, "from `lidar` to `drive`", "add that edge"),
        ("300ms}", second_chain, 15, "two chains are named `stop`", "own name"),
        ("  - {name", "  stop: {name", 14, "must be a list", "path:"),
        ("period: 20ms", "period: 50Hz", 8, "50Hz", "`rate: 50Hz`, which is `period: 20ms`"),
        ("rate: 10Hz", "rate: 100ms", 5, "100ms", "`period: 100ms`"),
        ("wcet: 2ms", "wcet: 0.002", 8, "has no unit", "`2ms`, which is 0.002s"),
        ("wcet: 2ms", "wcet: 2000000", 8, "has no unit", "`2ms`, which is 2000000ns"),
    ] {
        let error = read(&ROVER.replacen(old, new, 1)).unwrap_err();
        let hint = error.hint.clone().unwrap_or_default();
        assert_eq!(error.line, Some(line), "{error}");
        assert!(error.cause.contains(cause) && hint.contains(cure), "{error}");
    }
}

#[test]
fn too_many_chains_are_refused() {
    let chain = |id| format!("  - {{name: c{id}, path: [fuse, drive], max_age: 1s}}\n");
    let with_more = |count| read(&format!("{ROVER}{}", String::from_iter((0..count).map(chain))));
    assert_eq!(with_more(999).unwrap().chains.len(), 1000);
    assert!(with_more(1000).unwrap_err().cause.contains("over the limit of 1000"));
}
