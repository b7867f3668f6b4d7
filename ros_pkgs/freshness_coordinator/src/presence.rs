//! Holds the system file against the launch graph and the live ROS graph.

use freshness_ros::{Endpoint, Node};
use freshness_synth::System;

use crate::launch::Launch;

/// What is missing, in words. Until discovery has had its time, only the launch graph counts.
pub fn missing(system: &System, launch: &Launch, ros: &Node, has_discovered: bool) -> Vec<String> {
    let running = ros.nodes();
    let mut findings = Vec::new();
    for task in system.tasks.iter().filter(|task| !running.contains(&task.node)) {
        if launch.lacks(&task.node) {
            findings.push(format!("task {}: its node {} is not launched", task.name, task.node));
        } else if has_discovered {
            findings.push(format!("task {}: its node {} is not running", task.name, task.node));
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
            format!("there is no topic {topic}")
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
