//! Hands to `python3` what only it can evaluate: `$(eval)` and Python launch files.
//!
//! For a launch file it runs `walk_launch_file.py`, which uses ROS's own `launch` but starts
//! nothing. The scope goes in, and comes back with the graph, through one JSON file.

use std::collections::BTreeMap;
use std::path::Path;
use std::process::{Command, Output};

use serde::{Deserialize, Serialize};

use crate::outcome::{Outcome, Stop};
use crate::scope::Scope;
use crate::subprocess::{Permission, run};
use crate::{LaunchGraph, Parameter};

const WALKER: &str = include_str!("walk_launch_file.py");
/// The walker's exit status when `launch` or `launch_ros` cannot be imported.
const NO_LAUNCH: i32 = 3;

/// The part of the scope that passes into a Python file, and comes back changed.
#[derive(Serialize, Deserialize)]
struct SharedScope {
    configurations: BTreeMap<String, String>,
    remaps: Vec<(String, String)>,
    parameters: Vec<Parameter>,
}

/// What the walker leaves in the exchange file.
#[derive(Deserialize)]
struct Walked {
    graph: LaunchGraph,
    scope: SharedScope,
}

impl SharedScope {
    /// Configurations whose values are unknown stay behind.
    fn of(scope: &Scope) -> Self {
        let mut configurations = BTreeMap::new();
        for (name, value) in &scope.configurations {
            if let Ok(value) = value {
                configurations.insert(name.clone(), value.clone());
            }
        }
        Self { configurations, remaps: scope.remaps.items(), parameters: scope.parameters.items() }
    }

    /// The lists come back with the items that were `given` still at their heads.
    fn merge_into(self, scope: &mut Scope, given: &Self) {
        for (name, value) in self.configurations {
            scope.configurations.insert(name, Ok(value));
        }
        for remap in self.remaps.into_iter().skip(given.remaps.len()) {
            scope.remaps.push(remap);
        }
        for parameter in self.parameters.into_iter().skip(given.parameters.len()) {
            scope.parameters.push(parameter);
        }
    }
}

/// `$(eval)`, with the names of `math` and the listed modules in scope.
pub fn expression(text: &str, modules: &str, permission: Permission) -> Outcome<String> {
    const PROGRAM: &str = "import sys
names = {name.strip(): __import__(name.strip()) for name in sys.argv[2].split(',') if name.strip()}
print(eval(sys.argv[1], {}, {**vars(names.get('math', object)), **names}), end='')";
    let output = run(Command::new("python3").args(["-c", PROGRAM, text, modules]), permission)?;
    if !output.status.success() {
        let cause = last_error_line(&output);
        return Err(Stop::Invalid(format!("`$(eval {text})` fails: {cause}")));
    }
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

/// Adds what a Python launch file starts to `graph`, and what it sets to `scope`.
pub fn launch_file(path: &Path, scope: &mut Scope, graph: &mut LaunchGraph) -> Outcome<()> {
    let given = SharedScope::of(scope);
    let walked = walk(path, scope, &given)?;
    walked.scope.merge_into(scope, &given);
    graph.nodes.extend(walked.graph.nodes);
    graph.executables.extend(walked.graph.executables);
    graph.unevaluated.extend(walked.graph.unevaluated);
    Ok(())
}

fn walk(path: &Path, scope: &Scope, given: &SharedScope) -> Outcome<Walked> {
    // Launch writes parameter files and logs as it goes. They end with this folder.
    let scratch = tempfile::tempdir().map_err(no_scratch_folder)?;
    let exchange = scratch.path().join("exchange.json");
    let request = serde_json::to_vec(given).unwrap_or_default();
    std::fs::write(&exchange, request).map_err(no_scratch_folder)?;

    let mut command = Command::new("python3");
    command.args(["-c", WALKER]).arg(path).arg(&exchange);
    for (name, value) in &scope.environment {
        match value {
            Some(value) => command.env(name, value),
            None => command.env_remove(name),
        };
    }
    command.env("TMPDIR", scratch.path()).env("ROS_LOG_DIR", scratch.path());
    let output = run(&mut command, scope.python)?;
    if output.status.code() == Some(NO_LAUNCH) {
        let cause = "a Python launch file needs ROS 2's `launch` and `launch_ros`, \
                     which python3 cannot import; source your ROS 2 installation";
        return Err(Stop::Unknown(cause.into()));
    }

    // A walker that has failed leaves the request there, which does not parse as a reply.
    let reply = std::fs::read(&exchange).map_err(no_scratch_folder)?;
    serde_json::from_slice(&reply).map_err(|_| {
        let cause = last_error_line(&output);
        Stop::Invalid(format!("launch cannot evaluate {}: {cause}", path.display()))
    })
}

fn no_scratch_folder(cause: std::io::Error) -> Stop {
    Stop::Unknown(format!("no scratch folder for Python: {cause}"))
}

/// A traceback ends with its exception.
fn last_error_line(output: &Output) -> String {
    String::from_utf8_lossy(&output.stderr).lines().last().unwrap_or("python3 failed").to_owned()
}
