//! Walks the actions of launch files in the order that launch does.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use freshness_document::Document;

use crate::element::{Element, Source};
use crate::nodes::NodeReader;
use crate::scope::{Outcome, Scope, Stop};
use crate::subprocess::TimeLimit;
use crate::substitution::Attributes;
use crate::{Error, LaunchGraph, Parameter, Python, names, python};

const MAX_INCLUDE_DEPTH: usize = 40;
/// Files that each include the next one twice would otherwise never end.
const MAX_ACTIONS: usize = 200_000;

type Configurations = BTreeMap<String, Outcome<String>>;

#[derive(Default)]
struct Evaluator {
    graph: LaunchGraph,
    scope: Scope,
    /// The open files, each with the configurations that it was entered with.
    includes: Vec<(PathBuf, Configurations)>,
    timers: Vec<Element>,
    actions: usize,
}

pub fn evaluate(
    path: &Path,
    arguments: &[(String, String)],
    python: Python,
) -> Result<LaunchGraph, Error> {
    let mut evaluator = Evaluator::default();
    evaluator.scope.time_limit = TimeLimit::starting_now(python);
    let given = arguments.iter().map(|(name, value)| (name.clone(), Ok(value.clone())));
    evaluator.scope.configurations.extend(given);
    match evaluator.file(path).and_then(|()| evaluator.fire_timers()) {
        Ok(()) => Ok(evaluator.graph),
        Err(Stop::Located(error)) => Err(*error),
        Err(Stop::Invalid(cause) | Stop::Unknown(cause)) => {
            Err(Error::new(&path.display().to_string(), cause))
        }
    }
}

/// Passes on an unknown value, for whatever uses it to report.
fn deferred(value: Outcome<String>) -> Outcome<Outcome<String>> {
    match value {
        Ok(_) | Err(Stop::Unknown(_)) => Ok(value),
        Err(stop) => Err(stop),
    }
}

impl Evaluator {
    fn on<'a>(&'a self, element: &'a Element) -> Attributes<'a> {
        Attributes { scope: &self.scope, element }
    }

    fn file(&mut self, path: &Path) -> Outcome<()> {
        let document = Document::read(path).map_err(|error| match self.includes.is_empty() {
            true => Stop::from(error),
            false => Stop::Invalid(error.to_string()),
        })?;
        // A file may include itself, as long as its arguments bring that to an end.
        let entry = (path.canonicalize().unwrap_or(path.into()), self.scope.configurations.clone());
        if self.includes.contains(&entry) || self.includes.len() >= MAX_INCLUDE_DEPTH {
            let start = self.includes.iter().rposition(|(open, _)| *open == entry.0).unwrap_or(0);
            let files: Vec<_> = self.includes[start..]
                .iter()
                .chain([&entry])
                .map(|it| it.0.to_string_lossy())
                .collect();
            return Err(Stop::Invalid(format!("include loop: {}", files.join(" -> "))));
        }
        let path = std::path::absolute(path).unwrap_or(path.into());
        if path.extension().is_some_and(|extension| extension == "py") {
            return python::launch_file(&path, &mut self.scope, &mut self.graph);
        }
        self.includes.push(entry);
        self.children(&Element::root(Source { path, document })?)?;
        self.includes.pop();
        Ok(())
    }

    /// A timer's actions run after all others, so they see the outermost scope.
    fn fire_timers(&mut self) -> Outcome<()> {
        while !self.timers.is_empty() {
            for timer in std::mem::take(&mut self.timers) {
                self.children(&timer)?;
            }
        }
        Ok(())
    }

    fn children(&mut self, parent: &Element) -> Outcome<()> {
        for element in parent.children.iter().filter(|child| child.tag != "keep") {
            match self.action(element) {
                Err(Stop::Unknown(why)) => {
                    self.note(element, &format!("`{}` left out: {why}", element.tag))
                }
                Err(Stop::Invalid(cause)) => return Err(element.error(cause).into()),
                done => done?,
            }
        }
        Ok(())
    }

    fn note(&mut self, element: &Element, what: &str) {
        let Error { file, line, .. } = element.error("");
        self.graph.unevaluated.push(format!("{file}:{}: {what}", line.unwrap_or_default()));
    }

    fn action(&mut self, element: &Element) -> Outcome<()> {
        self.actions += 1;
        if self.actions > MAX_ACTIONS {
            return Err(Stop::Invalid(format!(
                "the launch files are over the limit of {MAX_ACTIONS} actions"
            )));
        }
        let attributes = Attributes { scope: &self.scope, element };
        if !attributes.is_enabled()? {
            return Ok(());
        }
        match element.tag.as_str() {
            "arg" => self.declare(element)?,
            "let" => self.assign(element)?,
            "include" => self.include(element)?,
            "group" => self.group(element)?,
            "reset" => self.reset(element)?,
            "timer" | "ros_timer" => self.timers.push(element.clone()),
            "node" | "lifecycle_node" | "node_container" | "load_composable_node" => {
                self.nodes(element)?
            }
            "executable" => self.graph.executables.push(attributes.words("cmd")?),
            "push_ros_namespace" | "push-ros-namespace" => {
                let nested = self.scope.configuration(Scope::NAMESPACE).and_then(|base| {
                    Ok(names::nest(base.as_deref(), Some(&attributes.required("namespace")?))
                        .unwrap_or_default())
                });
                self.scope.configurations.insert(Scope::NAMESPACE.into(), deferred(nested)?);
            }
            "set_remap" => {
                self.scope.remaps.push((attributes.required("from")?, attributes.required("to")?))
            }
            "set_parameter" | "set_use_sim_time" => {
                let name = attributes.optional("name")?.unwrap_or("use_sim_time".into());
                self.scope
                    .parameters
                    .push(Parameter::Value { name, value: attributes.required("value")? });
            }
            "set_parameters_from_file" => self
                .scope
                .parameters
                .push(Parameter::File { file: attributes.required("filename")? }),
            "set_env" => {
                _ = self
                    .scope
                    .environment
                    .insert(attributes.required("name")?, Some(attributes.required("value")?))
            }
            "unset_env" => _ = self.scope.environment.insert(attributes.required("name")?, None),
            "append_env" => self.append_variable(element)?,
            "reset_env" => self.scope.environment.clear(),
            "log" | "shutdown" | "set_ros_log_dir" => {}
            _ => return Err(Stop::Unknown("it is not an action of launch or launch_ros".into())),
        }
        Ok(())
    }

    fn declare(&mut self, element: &Element) -> Outcome<()> {
        let name = self.on(element).required("name")?;
        if !self.scope.configurations.contains_key(&name) {
            if element.attribute("default").is_none() {
                let error = element.error(format!("launch argument `{name}` is required"));
                return Err(error.with_hint(format!("pass `{name}:=VALUE`")).into());
            }
            let default = deferred(self.on(element).required("default"))?;
            self.scope.configurations.insert(name.clone(), default);
        }
        let choices: Vec<&str> =
            element.all("choice").filter_map(|choice| choice.attribute("value")).collect();
        match &self.scope.configurations[&name] {
            Ok(value) if !choices.is_empty() && !choices.contains(&value.as_str()) => {
                Err(Stop::Invalid(format!(
                    "`{name}` is `{value}`, but must be one of {}",
                    choices.join(", ")
                )))
            }
            _ => Ok(()),
        }
    }

    fn assign(&mut self, element: &Element) -> Outcome<()> {
        let (name, value) =
            (self.on(element).required("name")?, deferred(self.on(element).required("value"))?);
        self.scope.configurations.insert(name, value);
        Ok(())
    }

    /// An include opens no scope: its arguments, and all that it sets, stay set after it.
    fn include(&mut self, element: &Element) -> Outcome<()> {
        let file = self.on(element).required("file")?;
        element.all("arg").try_for_each(|argument| self.assign(argument))?;
        self.file(file.as_ref())
    }

    fn group(&mut self, element: &Element) -> Outcome<()> {
        let is_scoped = self.on(element).flag("scoped", true)?;
        let outer = is_scoped.then(|| self.scope.clone());
        if is_scoped && !self.on(element).flag("forwarding", true)? {
            self.scope.environment.clear();
            self.reset(element)?;
        } else {
            element.all("keep").try_for_each(|keep| self.assign(keep))?;
        }
        self.children(element)?;
        if let Some(outer) = outer {
            self.scope = outer;
        }
        Ok(())
    }

    fn reset(&mut self, element: &Element) -> Outcome<()> {
        let keep = |keep| {
            Ok((self.on(keep).required("name")?, deferred(self.on(keep).required("value"))?))
        };
        let configurations = element.all("keep").map(keep).collect::<Outcome<_>>()?;
        let environment = std::mem::take(&mut self.scope.environment);
        let time_limit = self.scope.time_limit;
        self.scope = Scope { configurations, environment, time_limit, ..Scope::default() };
        Ok(())
    }

    fn append_variable(&mut self, element: &Element) -> Outcome<()> {
        let attributes = self.on(element);
        let name = attributes.required("name")?;
        let mut parts: Vec<String> =
            self.scope.variable(&name).into_iter().chain([attributes.required("value")?]).collect();
        if attributes.flag("prepend", false)? {
            parts.reverse();
        }
        let value = parts.join(&attributes.optional("separator")?.unwrap_or(":".into()));
        self.scope.environment.insert(name, Some(value));
        Ok(())
    }

    fn nodes(&mut self, element: &Element) -> Outcome<()> {
        let reader = NodeReader { scope: &self.scope, left_out: Default::default() };
        self.graph.nodes.extend(match element.tag.as_str() {
            "load_composable_node" => {
                reader.composables(element, &self.on(element).required("target")?)?
            }
            _ => reader.process(element)?,
        });
        for what in reader.left_out.into_inner() {
            self.note(element, &what);
        }
        Ok(())
    }
}
