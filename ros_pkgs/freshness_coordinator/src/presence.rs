//! Holds the system file against the launch graph and the live ROS graph.

use freshness_os::Namespace;
use freshness_ros::{Endpoint, Node};
use freshness_synth::System;

use crate::launch::Launch;

/// What is missing, in words. Until discovery has had its time, only the launch graph counts.
pub fn missing(system: &System, launch: &Launch, ros: &Node, has_discovered: bool) -> Vec<String> {
    let running = ros.nodes();
    let mut findings = Vec::new();
    for task in system.tasks.iter().filter(|task| !running.contains(&task.node)) {
        let (name, node) = (&task.name, &task.node);
        let hint = namespace_hint(node, &running);
        if launch.lacks(node) {
            findings.push(format!("task {name}: its node {node} is not launched{hint}"));
        } else if has_discovered {
            findings.push(format!("task {name}: its node {node} is not running{hint}"));
        }
    }
    for (id, edge) in system.edges.iter().enumerate().filter(|_| has_discovered) {
        let Some(topic) = &edge.topic else { continue };
        let (publishers, subscribers) = (ros.publishers(topic), ros.subscribers(topic));
        let lacks = |task: usize, endpoints: &[Endpoint]| {
            let node = &system.tasks[task].node;
            (running.contains(node) && endpoints.iter().all(|end| end.node != *node))
                .then_some(node)
        };
        let finding = if publishers.is_empty() && subscribers.is_empty() {
            let is_published = |name: &&str| !ros.publishers(name).is_empty();
            let global = Namespace::of_process().strip(topic).filter(is_published);
            format!("there is no topic {topic}{}", global.map(global_hint).unwrap_or_default())
        } else if let Some(node) = lacks(edge.from, &publishers) {
            format!("{node} does not publish {topic}")
        } else if let Some(node) = lacks(edge.to, &subscribers) {
            format!("{node} does not subscribe to {topic}")
        } else {
            continue;
        };
        findings.push(format!("edge {}: {finding}", system.edge_name(id)));
    }
    findings
}

/// For a node that does run, in another namespace than was expected.
fn namespace_hint(node: &str, running: &[String]) -> String {
    let robot = Namespace::of_process();
    if robot.is_none() {
        let mut namespaces = running.iter().filter_map(|other| other.strip_suffix(node));
        let hint = |other| format!(", but {other}{node} is: add freshness_namespace:={other}");
        return namespaces.next().map(hint).unwrap_or_default();
    }
    let global = robot.strip(node).filter(|name| running.iter().any(|other| other == name));
    global.map(global_hint).unwrap_or_default()
}

fn global_hint(name: &str) -> String {
    format!(". If {name} is meant, list it under `global_names` in the system file")
}
