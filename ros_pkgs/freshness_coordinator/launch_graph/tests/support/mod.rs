//! Writes launch files and reads them.

// Each test file uses only some of these.
#![allow(dead_code)]

use freshness_launch_graph::{Error, LaunchGraph, Node, Parameter};

/// The first file is launched. `HERE` stands for their folder.
pub fn read(files: &[(&str, &str)], arguments: &[(&str, &str)]) -> Result<LaunchGraph, Error> {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, text.replace("HERE", "$(dirname)")).unwrap();
    }
    let arguments: Vec<_> =
        arguments.iter().map(|&(name, value)| (name.into(), value.into())).collect();
    LaunchGraph::read(&folder.path().join(files[0].0), &arguments)
}

pub fn xml(body: &str) -> LaunchGraph {
    read(&[("a.launch.xml", &launch(body))], &[]).unwrap()
}

pub fn names(graph: &LaunchGraph) -> Vec<&str> {
    graph.nodes.iter().map(|node| node.name.as_deref().unwrap_or("?")).collect()
}

/// A node with these attributes and children.
pub fn node(attributes: &str, children: &str) -> String {
    format!("<node pkg='p' exec='e' {attributes}>{children}</node>")
}

pub fn launch(body: &str) -> String {
    format!("<launch>{body}</launch>")
}

pub fn yaml(action: &str) -> Result<LaunchGraph, Error> {
    read(&[("a.launch.yaml", &format!("launch:\n- {action}\n"))], &[])
}

#[track_caller]
pub fn assert_refused(body: &str, words: &str) {
    let error = read(&[("a.launch.xml", &launch(body))], &[]).unwrap_err().to_string();
    assert!(error.contains(words), "{body:.200} gives {error}");
}

#[track_caller]
pub fn assert_warns(graph: &LaunchGraph, words: &str) {
    let warnings = &graph.unevaluated;
    assert!(warnings.iter().any(|warning| warning.contains(words)), "{warnings:?}");
}

pub fn values(node: &Node) -> Vec<&str> {
    let texts = node.parameters.iter().map(|parameter| match parameter {
        Parameter::Value { value: text, .. } | Parameter::File { file: text } => text.as_str(),
    });
    texts.collect()
}
