//! The result: the nodes and processes that a launch file would start.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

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
