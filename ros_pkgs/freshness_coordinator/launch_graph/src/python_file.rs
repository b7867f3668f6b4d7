//! Hands a Python launch file to `walk_launch_file.py`, which uses ROS's own `launch` but starts
//! nothing. The scope goes in, and comes back with the graph, through one JSON file.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde::{Deserialize, Serialize};

use crate::graph::{LaunchGraph, Parameter};
use crate::includes::Passed;
use crate::limits::{BYTES_PER_VALUE, MAX_INCLUDE_DEPTH};
use crate::outcome::{Outcome, Stop};
use crate::scope::{Configurations, Environment, Remap, Scope, SharedList};
use crate::subprocess::{self, last_error_line};
use crate::{files, renaming};

/// The script comes first.
const WALKER: [(&str, &str); 6] = [
    ("walk_launch_file.py", include_str!("walk_launch_file.py")),
    ("launch_walker/__init__.py", include_str!("launch_walker/__init__.py")),
    ("launch_walker/actions.py", include_str!("launch_walker/actions.py")),
    ("launch_walker/nodes.py", include_str!("launch_walker/nodes.py")),
    ("launch_walker/scope.py", include_str!("launch_walker/scope.py")),
    ("launch_walker/values.py", include_str!("launch_walker/values.py")),
];
/// The walker's exit status when `launch` or `launch_ros` cannot be imported.
const NO_LAUNCH: i32 = 3;

/// A Python launch file, and how it is reached.
pub struct Include<'a> {
    pub path: &'a Path,
    pub passed: &'a Passed,
    pub command_line: &'a [String],
    pub is_in_group: bool,
}

/// The part of the scope that passes into a Python file, and comes back changed.
#[derive(Default, Serialize, Deserialize)]
struct SharedScope {
    configurations: BTreeMap<String, String>,
    /// The configurations whose values are not known, each with the reason.
    unknown: BTreeMap<String, String>,
    environment: Environment,
    remaps: Vec<Remap>,
    parameters: Vec<Parameter>,
}

#[derive(Serialize)]
struct Request<'a> {
    scope: &'a SharedScope,
    passed: Vec<&'a String>,
    command_line: &'a [String],
    is_in_group: bool,
    max_include_depth: usize,
    max_bytes: usize,
    bytes_per_value: usize,
}

#[derive(Deserialize)]
struct Reply {
    /// Its nodes have the bare names that launch gives them.
    graph: LaunchGraph,
    scope: SharedScope,
    last_file: PathBuf,
    /// What the graph counts towards the limit. If that is too much, the graph is cut short.
    bytes: usize,
}

impl SharedScope {
    fn of(scope: &Scope) -> Outcome<Self> {
        let (remaps, parameters) = scope.copy_lists()?;
        let environment = scope.copy_environment()?;
        let mut shared = Self { environment, remaps, parameters, ..Self::default() };
        for name in scope.configurations.values().keys() {
            match scope.configuration(name) {
                Ok(value) => shared.configurations.insert(name.clone(), value.unwrap_or_default()),
                Err(Stop::Unknown(why)) => shared.unknown.insert(name.clone(), why),
                Err(stop) => return Err(stop),
            };
        }
        Ok(shared)
    }

    fn replace(self, scope: &mut Scope) {
        let known = self.configurations.into_iter().map(|(name, value)| (name, Ok(value)));
        let unknown = self.unknown.into_iter().map(|(name, why)| (name, Err(Stop::Unknown(why))));
        scope.configurations.replace_all(known.chain(unknown).collect::<Configurations>());
        scope.environment.replace_all(self.environment);
        update_list(&mut scope.lists.remaps, self.remaps);
        update_list(&mut scope.lists.parameters, self.parameters);
    }
}

/// A list that has only grown stays the same list, which outer groups may share.
fn update_list<T: Clone + PartialEq>(list: &mut SharedList<T>, items: Vec<T>) {
    let kept_count = list.read(|old| items.starts_with(old).then_some(old.len()));
    if kept_count.is_none() {
        *list = SharedList::default();
    }
    for item in items.into_iter().skip(kept_count.unwrap_or(0)) {
        list.push(item);
    }
}

/// The words of the `ros2 launch` that starts this file. An installed one goes by its package.
pub fn command_line(path: &Path, arguments: &[(String, String)]) -> Vec<String> {
    let path = files::absolute(path);
    let name = |path: &Path| path.file_name().unwrap_or_default().to_string_lossy().into_owned();
    let is_package = |folder: &&Path| {
        let index = folder.with_file_name("ament_index/resource_index/packages");
        index.join(name(folder)).is_file()
    };
    let mut words = vec!["ros2".into(), "launch".into()];
    match path.ancestors().skip(1).find(is_package) {
        Some(package) => words.extend([name(package), name(&path)]),
        None => words.push(path.to_string_lossy().into_owned()),
    }
    words.extend(arguments.iter().map(|(name, value)| format!("{name}:={value}")));
    words
}

/// Gives what the file starts, and leaves what it sets in `scope`.
pub fn run(include: &Include, scope: &mut Scope) -> Outcome<LaunchGraph> {
    let given = SharedScope::of(scope)?;
    let names = given.configurations.keys().chain(given.unknown.keys());
    let request = Request {
        scope: &given,
        passed: names.filter(|name| include.passed.has(name)).collect(),
        command_line: include.command_line,
        is_in_group: include.is_in_group,
        max_include_depth: MAX_INCLUDE_DEPTH,
        max_bytes: scope.budget.bytes_left(),
        bytes_per_value: BYTES_PER_VALUE,
    };
    let Reply { mut graph, scope: changed, last_file, bytes } =
        walk(include.path, &request, scope)?;
    scope.budget.count_value(bytes)?;
    changed.replace(scope);
    scope.last_file = last_file;
    for node in &mut graph.nodes {
        for warning in renaming::apply(node)? {
            graph.unevaluated.push(format!("{}: {warning}", include.path.display()));
        }
    }
    Ok(graph)
}

fn walk(path: &Path, request: &Request, scope: &Scope) -> Outcome<Reply> {
    // Launch writes parameter files and logs as it goes. They end with this folder.
    let scratch = tempfile::tempdir().map_err(no_scratch_folder)?;
    let exchange = scratch.path().join("exchange.json");
    write_walker(scratch.path()).map_err(no_scratch_folder)?;
    let request = serde_json::to_vec(request).unwrap_or_default();
    std::fs::write(&exchange, request).map_err(no_scratch_folder)?;

    let mut command = Command::new("python3");
    command.arg(scratch.path().join(WALKER[0].0)).arg(path).arg(&exchange);
    let output = subprocess::run(&mut command, scope.python)?;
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

fn write_walker(folder: &Path) -> std::io::Result<()> {
    std::fs::create_dir(folder.join("launch_walker"))?;
    WALKER.iter().try_for_each(|(name, text)| std::fs::write(folder.join(name), text))
}

fn no_scratch_folder(cause: std::io::Error) -> Stop {
    Stop::Unknown(format!("no scratch folder for Python: {cause}"))
}
