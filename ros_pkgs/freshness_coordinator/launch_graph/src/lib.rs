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

use std::collections::BTreeMap;
use std::path::Path;
use std::time::Duration;

pub use freshness_document::Error;
use serde::{Deserialize, Serialize};

/// What to do about Python files and `$(eval)`, which may have side effects or never end.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Python {
    /// Leave them unevaluated.
    #[default]
    Skip,
    /// Run them, for this long in all.
    RunFor(Duration),
}

impl Python {
    /// Enough for the launch files of a large robot.
    pub const USUAL_LIMIT: Duration = Duration::from_secs(30);
}

/// All that a launch file would start.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct LaunchGraph {
    /// In the order that launch reaches them.
    pub nodes: Vec<Node>,
    /// The command lines of processes that are not declared as nodes, each after its prefix.
    pub executables: Vec<Vec<String>>,
    /// What could not be evaluated or may turn out otherwise, where, and why.
    pub unevaluated: Vec<String>,
}

/// A node in a process of its own, or in a container.
#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Node {
    /// Fully qualified. Without `name=`, only the running node knows it.
    pub name: Option<String>,
    /// In the order that launch passes them.
    pub remaps: Vec<(String, String)>,
    /// Absent where launch leaves it to the node.
    pub namespace: Option<String>,
    /// Absent for an executable on the `PATH`.
    pub package: Option<String>,
    /// The executable, or a composable node's plugin.
    pub executable: String,
    /// The container that a composable node is loaded into.
    pub container: Option<String>,
    /// A later one overrides an earlier.
    pub parameters: Vec<Parameter>,
    /// The arguments before those that launch adds.
    pub arguments: Vec<String>,
    /// The words of its `launch-prefix`.
    pub prefix: Vec<String>,
    /// Variables that the launch file sets, or with `None` unsets.
    pub environment: BTreeMap<String, Option<String>>,
}

/// A source of parameters.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Parameter {
    /// One parameter.
    Value {
        /// With a dot between the levels of a nested one.
        name: String,
        /// YAML, as `--ros-args -p` takes it.
        value: String,
    },
    /// A file of parameters.
    File {
        /// Its path.
        file: String,
    },
}

/// Whether a launch file starts a node of some name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Presence {
    /// It starts a node of that name.
    Launched,
    /// It certainly starts none.
    Absent,
    /// An unnamed node, a plain process or a part that was not evaluated may be that node.
    Unknown,
}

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

    /// Whether a node of this fully qualified name is launched.
    pub fn presence(&self, name: &str) -> Presence {
        if self.nodes.iter().any(|node| node.name.as_deref() == Some(name)) {
            return Presence::Launched;
        }
        let lists_every_node = self.unevaluated.is_empty() && self.executables.is_empty();
        if lists_every_node && !self.nodes.iter().any(|node| node.may_name_itself(name)) {
            Presence::Absent
        } else {
            Presence::Unknown
        }
    }

    /// [`Self::presence`] as a yes or no, if that can be told.
    pub fn launches(&self, name: &str) -> Option<bool> {
        match self.presence(name) {
            Presence::Launched => Some(true),
            Presence::Absent => Some(false),
            Presence::Unknown => None,
        }
    }
}

impl Node {
    /// A node that launch does not name may take any name in its namespace.
    fn may_name_itself(&self, qualified_name: &str) -> bool {
        if self.name.is_some() {
            return false;
        }
        let Some(namespace) = &self.namespace else { return true };
        let wanted_namespace = qualified_name.rsplit_once('/').map(|(namespace, _)| namespace);
        wanted_namespace == Some(namespace.trim_end_matches('/'))
    }
}

/// Splits `name:=value`.
pub fn parse_argument(text: &str) -> Result<(String, String), String> {
    match text.split_once(":=") {
        Some((name, value)) if !name.is_empty() => Ok((name.to_owned(), value.to_owned())),
        _ => Err(format!("`{text}` is not of the form name:=value")),
    }
}
