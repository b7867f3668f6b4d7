//! One system file under the namespaces of several robots.

use freshness_synth::{System, Trigger};

const SYSTEM: &str = "
version: 1
cores: 2
global_names: [/tf, depot]
tasks:
  scanner: {wcet: 1ms, period: 20ms}
  arm: {wcet: 1ms, period: 20ms, node: /a/arm, executor: main, output: joints}
  beacon: {wcet: 1ms, period: 20ms, node: /depot/beacon}
  costmap: {wcet: 1ms, trigger: data, trigger_topic: /scan, node: depot_map}
edges:
  - {from: scanner, to: costmap, topic: scan, max_age: 9ms}
  - {from: beacon, to: arm, topic: /tf, max_age: 30ms}
";

#[test]
fn names_go_under_the_namespace_unless_they_are_there_or_global() {
    let system = SYSTEM.parse::<System>().unwrap().in_namespace("a");
    let nodes: Vec<&str> = system.tasks.iter().map(|task| task.node.as_str()).collect();
    assert_eq!(nodes, ["/a/scanner", "/a/arm", "/depot/beacon", "/a/depot_map"]);
    assert_eq!(system.executors, ["/a/scanner", "main", "/depot/beacon", "/a/depot_map"]);
    let topics: Vec<_> = system.edges.iter().map(|edge| edge.topic.as_deref()).collect();
    assert_eq!(topics, [Some("/a/scan"), Some("/tf")]);
    assert_eq!(system.tasks[1].output.as_deref(), Some("/a/joints"));
    let trigger = Trigger::Data { edges: vec![0], topics: vec!["/a/scan".into()] };
    assert_eq!(system.tasks[3].trigger, trigger);
}

#[test]
fn with_no_namespace_nothing_changes() {
    let system: System = SYSTEM.parse().unwrap();
    for namespace in ["", "/"] {
        assert_eq!(system.clone().in_namespace(namespace), system);
    }
}

#[test]
fn a_global_name_that_ros_would_refuse_is_an_error() {
    let error = SYSTEM.replace("depot]", "'the depot']").parse::<System>().unwrap_err();
    assert!(error.to_string().contains("the depot"), "{error}");
}
