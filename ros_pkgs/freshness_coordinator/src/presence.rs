//! Holds the system file against the launch graph and the live ROS graph.

use freshness_os::Namespace;
use freshness_ros::{Endpoint, Node};
use freshness_synth::{System, Via};
use freshness_wire::names::{is_anonymous, is_node};

use crate::launch::Launch;

/// What is missing, in words.
pub fn missing(system: &System, launch: &Launch, ros: &Node) -> Vec<String> {
    let running = ros.nodes();
    let is_running = |node: &str| running.iter().any(|other| is_node(node, other));
    let mut findings = Vec::new();
    for task in system.tasks.iter().filter(|task| !is_running(&task.node)) {
        let (name, node) = (&task.name, &task.node);
        let hint = namespace_hint(node, &running);
        // A node may make another, which no launch file shows. So this too waits for discovery.
        if launch.lacks(node) {
            findings.push(format!("task {name}: its node {node} is not launched{hint}"));
        } else {
            findings.push(format!("task {name}: its node {node} is not running{hint}"));
        }
    }
    for (id, edge) in system.edges.iter().enumerate() {
        let Some(topic) = edge.topic.as_ref().filter(|_| system.edges[id].via != Via::Service)
        else {
            continue;
        };
        let (publishers, subscribers) = (ros.publishers(topic), ros.subscribers(topic));
        let lacks = |task: usize, endpoints: &[Endpoint]| {
            let node = &system.tasks[task].node;
            (is_running(node) && endpoints.iter().all(|end| !is_node(node, &end.node)))
                .then_some(node)
        };
        // Another node of the consumer's process may listen for it.
        let may_have_helper = system.edges[id].via == Via::Tf
            || subscribers.iter().any(|end| is_anonymous(&end.node));
        let finding = if publishers.is_empty() && subscribers.is_empty() {
            let is_published = |name: &&str| !ros.publishers(name).is_empty();
            let global = Namespace::of_process().strip(topic).filter(is_published);
            format!("there is no topic {topic}{}", global.map(global_hint).unwrap_or_default())
        } else if let Some(node) = lacks(edge.from, &publishers) {
            format!("{node} does not publish {topic}")
        } else if let Some(node) = lacks(edge.to, &subscribers).filter(|_| !may_have_helper) {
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
    let system = Namespace::of_process();
    if system.is_none() {
        let mut namespaces = running.iter().filter_map(|other| other.strip_suffix(node));
        let hint = |other| format!(", but {other}{node} is: add freshness_namespace:={other}");
        return namespaces.next().map(hint).unwrap_or_default();
    }
    let global = system.strip(node).filter(|name| running.iter().any(|other| other == name));
    global.map(global_hint).unwrap_or_default()
}

fn global_hint(name: &str) -> String {
    format!(". If {name} is meant, list it under `global_names` in the system file")
}
