//! Walks the actions of launch files in the order that `launch` does.
//!
//! An action changes the [`Scope`], adds to the [`LaunchGraph`], or leads to more actions.
//! One that needs a value which cannot be known is left out, with a warning that says why.

use std::collections::HashSet;
use std::path::Path;
use std::rc::Rc;

use freshness_document::{Document, Error};

use crate::attributes::Attributes;
use crate::element::Element;
use crate::files::{self, Files};
use crate::graph::LaunchGraph;
use crate::includes::{OpenFiles, Passed};
use crate::outcome::{Outcome, Stop};
use crate::python_file::{self, Include};
use crate::scope::{Checkpoint, Environment, Scope};
use crate::subprocess::{Permission, Python};
use crate::timers::Timers;
use crate::{nodes, scope_actions, tags, truth};

const FOREIGN: &str = "it is not an action of launch or launch_ros, so it needs a plug-in";

#[derive(Default)]
struct Evaluator {
    graph: LaunchGraph,
    scope: Scope,
    /// The next one comes last. With a stack of its own, deep includes need no deep recursion.
    steps: Vec<Step>,
    files: Files,
    open_files: OpenFiles,
    open_scope_count: usize,
    timers: Timers,
    /// The same as `graph.unevaluated`, so that each warning is given once.
    warnings: HashSet<String>,
    /// What a Python launch file finds in `sys.argv`.
    command_line: Vec<String>,
}

enum Step {
    Run(Rc<Element>),
    EndScope(Checkpoint),
    EndFile,
}

pub fn evaluate(
    path: &Path,
    arguments: &[(String, String)],
    python: Python,
) -> Result<LaunchGraph, Error> {
    // Here the error is the file's own, and not that of a line that includes it.
    if !path.exists() {
        Document::read(path)?;
    }
    let command_line = python_file::command_line(path, arguments);
    let mut evaluator = Evaluator { command_line, ..Evaluator::default() };
    evaluator.scope.python = Permission::starting_now(python);
    for (name, value) in arguments {
        evaluator.scope.configurations.set(name.clone(), Ok(value.clone()));
    }
    match evaluator.launch(path) {
        Ok(()) => Ok(evaluator.graph),
        Err(Stop::Located(error)) => Err(*error),
        Err(Stop::Invalid(cause) | Stop::Unknown(cause)) => {
            Err(Error::new(&path.display().to_string(), cause))
        }
    }
}

impl Evaluator {
    fn launch(&mut self, path: &Path) -> Outcome<()> {
        let given = self.scope.configurations.values().keys().cloned().collect();
        self.enter_file(path, Passed::ByUser(given))?;
        self.run_steps()?;
        while let Some(timer) = self.timers.end_next(&mut self.scope)? {
            self.run_next(&timer);
            self.run_steps()?;
        }
        // Without its plug-in, `launch` refuses the file even if it would not reach the action.
        for action in std::mem::take(&mut self.files.foreign_actions) {
            self.warn(format!("{}: `{}` left out: {FOREIGN}", action.place(), action.tag))?;
        }
        Ok(())
    }

    /// Puts the element's actions ahead of all others.
    fn run_next(&mut self, parent: &Element) {
        self.steps.extend(parent.actions().rev().cloned().map(Step::Run));
    }

    fn run_steps(&mut self) -> Outcome<()> {
        while let Some(step) = self.steps.pop() {
            match step {
                Step::Run(element) => match self.run_and_warn(&element) {
                    Err(Stop::Invalid(cause)) => return Err(element.error(cause).into()),
                    outcome => outcome?,
                },
                Step::EndScope(checkpoint) => {
                    self.scope.restore(checkpoint);
                    self.open_scope_count -= 1;
                }
                Step::EndFile => self.open_files.leave(),
            }
        }
        Ok(())
    }

    fn run_and_warn(&mut self, element: &Rc<Element>) -> Outcome<()> {
        let outcome = self.run_action(element);
        if matches!(outcome, Err(Stop::Unknown(_))) && !tags::sets_nothing(&element.tag) {
            self.scope.is_incomplete = true;
        }
        self.scope.or_left_out(&format!("`{}`", element.tag), outcome)?;
        for what in self.scope.take_warnings() {
            self.warn(format!("{}: {what}", element.place()))?;
        }
        Ok(())
    }

    fn warn(&mut self, warning: String) -> Outcome<()> {
        self.scope.budget.count_value(warning.len())?;
        if self.warnings.insert(warning.clone()) {
            self.graph.unevaluated.push(warning);
        }
        Ok(())
    }

    fn run_action(&mut self, element: &Rc<Element>) -> Outcome<()> {
        self.scope.budget.count_action()?;
        if tags::action(&element.tag).is_none() {
            return Err(Stop::Unknown(FOREIGN.into()));
        }
        let attributes = Attributes::new(&self.scope, element);
        if !attributes.is_enabled()? {
            return Ok(());
        }
        match element.tag.as_str() {
            "include" => self.run_include(element)?,
            "group" => self.run_group(element)?,
            "timer" | "ros_timer" => self.timers.start(&self.scope, element)?,
            "node" | "lifecycle_node" | "node_container" | "load_composable_node" => {
                self.graph.nodes.extend(nodes::read(&self.scope, element)?);
            }
            "executable" => self.graph.executables.push(nodes::executable(&self.scope, element)?),
            // These have no bearing on the nodes. `set_use_sim_time` is for launch's own timers.
            "log" | "shutdown" | "set_use_sim_time" => attributes.check(&["message", "reason"])?,
            _ => scope_actions::run(&mut self.scope, element)?,
        }
        Ok(())
    }

    /// An include opens no scope: its arguments, and all that it sets, stay set after it.
    fn run_include(&mut self, element: &Element) -> Outcome<()> {
        let file = Attributes::new(&self.scope, element).required("file");
        let included = file.as_ref().map(|file| files::absolute(file.as_ref()));
        // Launch has entered the file by the time that it expands the arguments.
        let included = included.unwrap_or(element.source.path.clone());
        self.scope.last_file.clone_from(&included);
        let mut names = HashSet::new();
        for argument in element.children_named("arg").chain(element.children_named("let")) {
            let attributes = Attributes::new(&self.scope, argument).inside(&included);
            let (name, value) = attributes.assignment()?;
            names.insert(name.clone());
            self.scope.configurations.set(name, value);
        }
        self.enter_file(file?.as_ref(), Passed::by(element, names))
    }

    fn enter_file(&mut self, path: &Path, passed: Passed) -> Outcome<()> {
        self.scope.last_file = files::absolute(path);
        if path.extension().is_some_and(|extension| extension == "py") {
            return self.run_python_file(path, &passed);
        }
        let file = self.files.load(path, &self.scope.budget)?;
        for argument in &file.required_arguments {
            let name = argument.attribute("name").unwrap_or_default();
            self.scope.budget.count_value(name.len())?;
            if !passed.has(name) {
                return Err(passed.missing(argument));
            }
        }
        self.open_files.enter(path, self.scope.checkpoint())?;
        self.steps.push(Step::EndFile);
        self.run_next(&file.root);
        Ok(())
    }

    fn run_python_file(&mut self, path: &Path, passed: &Passed) -> Outcome<()> {
        files::read(path, &self.scope.budget)?;
        let include = Include {
            path: &files::absolute(path),
            passed,
            command_line: &self.command_line,
            is_in_group: self.open_scope_count > 0,
        };
        let graph = python_file::run(&include, &mut self.scope)?;
        self.graph.nodes.extend(graph.nodes);
        self.graph.executables.extend(graph.executables);
        graph.unevaluated.into_iter().try_for_each(|warning| self.warn(warning))
    }

    /// A `scoped` group undoes its changes when it ends. Unless it is also `forwarding`,
    /// it starts with nothing but what it lists to `keep`.
    fn run_group(&mut self, element: &Element) -> Outcome<()> {
        // Launch expands neither, and takes any other text for true.
        let is_on = |name| element.attribute(name).map(truth::of_yaml) != Some(Ok(false));
        if is_on("scoped") {
            self.steps.push(Step::EndScope(self.scope.checkpoint()));
            self.open_scope_count += 1;
        }
        if is_on("scoped") && !is_on("forwarding") {
            self.scope.environment.replace_all(Environment::new());
            scope_actions::reset(&mut self.scope, element)?;
        } else {
            for keep in element.children_named("keep") {
                scope_actions::assign(&mut self.scope, keep)?;
            }
        }
        self.run_next(element);
        Ok(())
    }
}
