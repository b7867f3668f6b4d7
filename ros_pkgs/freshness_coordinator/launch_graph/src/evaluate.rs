//! Walks the actions of launch files in the order that `launch` does.
//!
//! An action changes the [`Scope`], adds to the [`LaunchGraph`], or leads to more actions.
//! One that needs a value which cannot be known is left out, with a note that says why.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use freshness_document::Document;

use crate::attributes::Attributes;
use crate::element::{Element, Source};
use crate::nodes::NodeReader;
use crate::outcome::{Outcome, Stop};
use crate::scope::{Configurations, Scope};
use crate::subprocess::Permission;
use crate::{Error, LaunchGraph, Python, python, scope_actions, xml, yaml};

const MAX_INCLUDE_DEPTH: usize = 40;
/// Files that each include the next one twice would otherwise never end.
const MAX_ACTIONS: usize = 200_000;

#[derive(Default)]
struct Evaluator {
    graph: LaunchGraph,
    scope: Scope,
    /// The outermost comes first.
    open_files: Vec<OpenFile>,
    pending_timers: Vec<Element>,
    action_count: usize,
}

#[derive(PartialEq)]
struct OpenFile {
    path: PathBuf,
    /// As they were when the file was entered.
    configurations: Configurations,
}

pub fn evaluate(
    path: &Path,
    arguments: &[(String, String)],
    python: Python,
) -> Result<LaunchGraph, Error> {
    let mut evaluator = Evaluator::default();
    evaluator.scope.python = Permission::starting_now(python);
    for (name, value) in arguments {
        evaluator.scope.configurations.insert(name.clone(), Ok(value.clone()));
    }
    match evaluator.launch(path) {
        Ok(()) => Ok(evaluator.graph),
        Err(Stop::Located(error)) => Err(*error),
        Err(Stop::Invalid(cause) | Stop::Unknown(cause)) => {
            Err(Error::new(&path.display().to_string(), cause))
        }
    }
}

/// The `launch` element of an XML or YAML file.
fn parse(source: Source) -> Result<Element, Error> {
    let source = Rc::new(source);
    let root = if source.is_xml() { xml::root(&source)? } else { yaml::root(&source)? };
    if root.tag != "launch" {
        return Err(root.error(format!("the root is `{}`, not `launch`", root.tag)));
    }
    Ok(root)
}

impl Evaluator {
    fn launch(&mut self, path: &Path) -> Outcome<()> {
        self.run_file(path)?;
        // A timer's actions run after all others, so they see the outermost scope.
        while !self.pending_timers.is_empty() {
            for timer in std::mem::take(&mut self.pending_timers) {
                self.run_children(&timer)?;
            }
        }
        Ok(())
    }

    fn run_file(&mut self, path: &Path) -> Outcome<()> {
        let document = match Document::read(path) {
            Ok(document) => document,
            Err(error) if self.open_files.is_empty() => return Err(error.into()),
            // Reported at the line of the `include` that names the file.
            Err(error) => return Err(Stop::Invalid(error.to_string())),
        };
        let file = OpenFile {
            path: path.canonicalize().unwrap_or(path.into()),
            configurations: self.scope.configurations.clone(),
        };
        self.check_for_include_loop(&file)?;

        let path = std::path::absolute(path).unwrap_or(path.into());
        if path.extension().is_some_and(|extension| extension == "py") {
            return python::launch_file(&path, &mut self.scope, &mut self.graph);
        }
        self.open_files.push(file);
        self.run_children(&parse(Source { path, document })?)?;
        self.open_files.pop();
        Ok(())
    }

    /// A file may include itself, as long as its arguments bring that to an end.
    fn check_for_include_loop(&self, file: &OpenFile) -> Outcome<()> {
        if !self.open_files.contains(file) && self.open_files.len() < MAX_INCLUDE_DEPTH {
            return Ok(());
        }
        let start = self.open_files.iter().rposition(|open| open.path == file.path).unwrap_or(0);
        let files = self.open_files[start..].iter().chain([file]);
        let paths: Vec<_> = files.map(|open| open.path.to_string_lossy()).collect();
        Err(Stop::Invalid(format!("include loop: {}", paths.join(" -> "))))
    }

    fn run_children(&mut self, parent: &Element) -> Outcome<()> {
        // A `keep` is a setting of its group, and not an action.
        for element in parent.children.iter().filter(|child| child.tag != "keep") {
            match self.run_action(element) {
                Ok(()) => {}
                Err(Stop::Unknown(why)) => {
                    self.note(element, &format!("`{}` left out: {why}", element.tag));
                }
                Err(Stop::Invalid(cause)) => return Err(element.error(cause).into()),
                Err(located @ Stop::Located(_)) => return Err(located),
            }
        }
        Ok(())
    }

    fn note(&mut self, element: &Element, what: &str) {
        let Error { file, line, .. } = element.error("");
        self.graph.unevaluated.push(format!("{file}:{}: {what}", line.unwrap_or_default()));
    }

    fn run_action(&mut self, element: &Element) -> Outcome<()> {
        self.action_count += 1;
        if self.action_count > MAX_ACTIONS {
            let cause = format!("the launch files are over the limit of {MAX_ACTIONS} actions");
            return Err(Stop::Invalid(cause));
        }
        let attributes = Attributes::new(&self.scope, element);
        if !attributes.is_enabled()? {
            return Ok(());
        }
        match element.tag.as_str() {
            "include" => self.run_include(element)?,
            "group" => self.run_group(element)?,
            "timer" | "ros_timer" => self.pending_timers.push(element.clone()),
            "node" | "lifecycle_node" | "node_container" | "load_composable_node" => {
                self.add_nodes(element)?;
            }
            "executable" => self.graph.executables.push(attributes.words("cmd")?),
            // These have no bearing on which nodes start.
            "log" | "shutdown" | "set_ros_log_dir" => {}
            _ => scope_actions::run(&mut self.scope, element)?,
        }
        Ok(())
    }

    /// An include opens no scope: its arguments, and all that it sets, stay set after it.
    fn run_include(&mut self, element: &Element) -> Outcome<()> {
        let file = Attributes::new(&self.scope, element).required("file")?;
        for argument in element.children_named("arg") {
            scope_actions::assign(&mut self.scope, argument)?;
        }
        self.run_file(file.as_ref())
    }

    /// A `scoped` group undoes its changes when it ends. Unless it is also `forwarding`,
    /// it starts with nothing but what it lists to `keep`.
    fn run_group(&mut self, element: &Element) -> Outcome<()> {
        let attributes = Attributes::new(&self.scope, element);
        let is_scoped = attributes.flag("scoped", true)?;
        let starts_empty = is_scoped && !attributes.flag("forwarding", true)?;
        let scope_to_restore = if is_scoped { Some(self.scope.clone()) } else { None };
        if starts_empty {
            self.scope.environment.clear();
            scope_actions::reset(&mut self.scope, element)?;
        } else {
            for keep in element.children_named("keep") {
                scope_actions::assign(&mut self.scope, keep)?;
            }
        }
        self.run_children(element)?;
        if let Some(outer) = scope_to_restore {
            self.scope = outer;
        }
        Ok(())
    }

    fn add_nodes(&mut self, element: &Element) -> Outcome<()> {
        let mut reader = NodeReader::new(&self.scope);
        let nodes = reader.read(element)?;
        self.graph.nodes.extend(nodes);
        for what in reader.left_out {
            self.note(element, &what);
        }
        Ok(())
    }
}
