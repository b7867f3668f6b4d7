//! What only Python can evaluate.

use std::collections::BTreeMap;
use std::path::Path;
use std::process::{Command, Output};

use serde::{Deserialize, Serialize};

use crate::scope::{Outcome, Scope, Stop};
use crate::subprocess::{TimeLimit, run};
use crate::{LaunchGraph, Parameter};

const WALKER: &str = include_str!("walk_launch_file.py");
/// The walker's exit status when `launch` or `launch_ros` cannot be imported.
const NO_LAUNCH: i32 = 3;

/// The part of the scope that passes into a Python file, and comes back changed.
#[derive(Serialize, Deserialize)]
struct Exchange {
    configurations: BTreeMap<String, String>,
    remaps: Vec<(String, String)>,
    parameters: Vec<Parameter>,
}

#[derive(Deserialize)]
struct Walked {
    graph: LaunchGraph,
    scope: Exchange,
}

fn complaint(output: &Output) -> String {
    String::from_utf8_lossy(&output.stderr).lines().last().unwrap_or("python3 failed").to_owned()
}

/// `$(eval)`, with the names of `math` and the listed modules in scope.
pub fn expression(text: &str, modules: &str, limit: Option<TimeLimit>) -> Outcome<String> {
    const PROGRAM: &str = "import sys
names = {it.strip(): __import__(it.strip()) for it in sys.argv[2].split(',') if it.strip()}
print(eval(sys.argv[1], {}, {**vars(names.get('math', object)), **names}), end='')";
    let output = run(Command::new("python3").args(["-c", PROGRAM, text, modules]), limit)?;
    match output.status.success() {
        true => Ok(String::from_utf8_lossy(&output.stdout).into_owned()),
        false => Err(Stop::Invalid(format!("`$(eval {text})` fails: {}", complaint(&output)))),
    }
}

pub fn launch_file(path: &Path, scope: &mut Scope, graph: &mut LaunchGraph) -> Outcome<()> {
    let broken =
        |cause: std::io::Error| Stop::Unknown(format!("no scratch folder for Python: {cause}"));
    let known = scope
        .configurations
        .iter()
        .filter_map(|(name, value)| Some((name.clone(), value.clone().ok()?)));
    let given = Exchange {
        configurations: known.collect(),
        remaps: scope.remaps.items(),
        parameters: scope.parameters.items(),
    };
    // Launch writes parameter files and logs as it goes. They end with this folder.
    let scratch = tempfile::tempdir().map_err(broken)?;
    let exchange = scratch.path().join("exchange.json");
    std::fs::write(&exchange, serde_json::to_vec(&given).unwrap_or_default()).map_err(broken)?;

    let mut command = Command::new("python3");
    command.args(["-c", WALKER]).arg(path).arg(&exchange);
    for (name, value) in &scope.environment {
        match value {
            Some(value) => command.env(name, value),
            None => command.env_remove(name),
        };
    }
    command.env("TMPDIR", scratch.path()).env("ROS_LOG_DIR", scratch.path());
    let output = run(&mut command, scope.time_limit)?;
    if output.status.code() == Some(NO_LAUNCH) {
        let cause = "a Python launch file needs ROS 2's `launch` and `launch_ros`, which python3 cannot import";
        return Err(Stop::Unknown(format!("{cause}; source your ROS 2 installation")));
    }
    let walked: Walked = serde_json::from_slice(&std::fs::read(&exchange).map_err(broken)?)
        .map_err(|_| {
            Stop::Invalid(format!(
                "launch cannot evaluate {}: {}",
                path.display(),
                complaint(&output)
            ))
        })?;

    scope
        .configurations
        .extend(walked.scope.configurations.into_iter().map(|(name, value)| (name, Ok(value))));
    walked.scope.remaps.into_iter().skip(given.remaps.len()).for_each(|it| scope.remaps.push(it));
    walked
        .scope
        .parameters
        .into_iter()
        .skip(given.parameters.len())
        .for_each(|it| scope.parameters.push(it));
    graph.nodes.extend(walked.graph.nodes);
    graph.executables.extend(walked.graph.executables);
    graph.unevaluated.extend(walked.graph.unevaluated);
    Ok(())
}
