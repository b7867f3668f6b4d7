//! The launch files that Freshness ships, which wrap the user's own.

use std::path::{Path, PathBuf};

use freshness_launch_graph::LaunchGraph;

fn shipped(name: &str) -> PathBuf {
    let folders = Path::new(env!("CARGO_MANIFEST_DIR")).ancestors();
    let mut places =
        folders.flat_map(|folder| [folder.join("launch"), folder.join("freshness/launch")]);
    places.find(|place| place.join(name).is_file()).unwrap().join(name)
}

fn read(arguments: &[(&str, &str)]) -> LaunchGraph {
    let arguments: Vec<_> =
        arguments.iter().map(|&(name, value)| (name.into(), value.into())).collect();
    let graph = LaunchGraph::read(&shipped("freshness.launch.xml"), &arguments).unwrap();
    assert_eq!(graph.unevaluated, [""; 0]);
    graph
}

#[test]
fn without_arguments_nothing_starts() {
    assert!(read(&[]).nodes.is_empty());
}

#[test]
fn our_nodes_take_the_robots_namespace_and_only_the_users_are_preloaded() {
    let folder = tempfile::tempdir().unwrap();
    let own = folder.path().join("own.launch.xml");
    std::fs::write(&own, "<launch><node pkg='p' exec='base' name='base'/></launch>").unwrap();
    let graph = read(&[
        ("system", "a b.yaml"),
        ("freshness_launch", own.to_str().unwrap()),
        ("freshness_namespace", "left"),
    ]);

    let started: Vec<_> = (graph.nodes.iter())
        .map(|node| {
            let is_preloaded = node.environment["FRESHNESS_PRELOAD"].as_deref() == Some("true");
            (node.executable.as_str(), node.namespace.as_deref(), is_preloaded)
        })
        .collect();
    assert_eq!(
        started,
        [
            ("freshness_coordinator", Some("/left"), false),
            ("freshness_monitor", Some("/left"), false),
            ("freshness_agent", Some("/left"), false),
            ("base", None, true),
        ]
    );
}
