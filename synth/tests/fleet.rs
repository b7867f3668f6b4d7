//! One system file under the namespaces of several robots.

use freshness_synth::{Robot, Trigger};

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
    let robot = SYSTEM.parse::<Robot>().unwrap().in_namespace("a");
    let nodes: Vec<&str> = robot.system.tasks.iter().map(|task| task.node.as_str()).collect();
    assert_eq!(nodes, ["/a/scanner", "/a/arm", "/depot/beacon", "/a/depot_map"]);
    assert_eq!(robot.executors, ["/a/scanner", "main", "/depot/beacon", "/a/depot_map"]);
    let topics: Vec<_> = robot.system.edges.iter().map(|edge| edge.topic.as_deref()).collect();
    assert_eq!(topics, [Some("/a/scan"), Some("/tf")]);
    assert_eq!(robot.system.tasks[1].output.as_deref(), Some("/a/joints"));
    let trigger = Trigger::Data { edge: Some(0), topic: Some("/a/scan".into()) };
    assert_eq!(robot.system.tasks[3].trigger, trigger);
}

#[test]
fn with_no_namespace_nothing_changes() {
    let robot: Robot = SYSTEM.parse().unwrap();
    for namespace in ["", "/"] {
        assert_eq!(robot.clone().in_namespace(namespace), robot);
    }
}

#[test]
fn a_global_name_that_ros_would_refuse_is_an_error() {
    let error = SYSTEM.replace("depot]", "'the depot']").parse::<Robot>().unwrap_err();
    assert!(error.to_string().contains("the depot"), "{error}");
}
