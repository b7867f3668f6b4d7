//! Lists the nodes that a ROS 2 launch file would start, without starting them.
//!
//! XML and YAML are evaluated here, as `launch` and `launch_ros` do in Jazzy. Python files go to
//! `launch` itself. Whatever cannot be evaluated is listed in [`LaunchGraph::unevaluated`].
//!
//! **This crate is internal to Freshness: it may change in any release.**
//!
//! To read the code, start at `evaluate`, which walks a file's actions. `xml` and `yaml` give it a
//! tree of elements, which `check` has held against the table in `tags`. `nodes` and
//! `scope_actions` carry out the actions, and get each value through `attributes`, which expands
//! its substitutions. `python_file` hands a Python file to the package `launch_walker`.

mod attributes;
mod check;
mod command_line;
mod element;
mod evaluate;
mod files;
mod graph;
mod includes;
mod limits;
mod lookups;
mod mistakes;
mod names;
mod nodes;
mod outcome;
mod parameters;
mod python_expression;
mod python_file;
mod renaming;
mod scope;
mod scope_actions;
mod subprocess;
mod substitution;
mod substitution_names;
mod tags;
mod template;
mod timers;
mod truth;
mod undoable;
mod xml;
mod xml_limits;
mod yaml;
mod yaml_scalars;

use std::path::Path;

pub use freshness_document::Error;
pub use graph::{LaunchGraph, Node, Parameter, Presence};
pub use subprocess::Python;

impl LaunchGraph {
    /// Evaluates a launch file with the given launch arguments.
    pub fn read(path: &Path, arguments: &[(String, String)]) -> Result<Self, Error> {
        Self::read_with(path, arguments, Python::RunFor(Python::USUAL_LIMIT))
    }

    /// The same, with a say in what is run.
    pub fn read_with(
        path: &Path,
        arguments: &[(String, String)],
        python: Python,
    ) -> Result<Self, Error> {
        evaluate::evaluate(path, arguments, python)
    }
}

/// Splits `name:=value`.
pub fn parse_argument(text: &str) -> Result<(String, String), String> {
    match text.split_once(":=") {
        Some((name, value)) if !name.is_empty() => Ok((name.to_owned(), value.to_owned())),
        _ => Err(format!("`{text}` is not of the form name:=value")),
    }
}
