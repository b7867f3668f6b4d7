//! What an include must meet: it passes the required arguments, and it comes to an end.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use crate::element::Element;
use crate::limits::MAX_INCLUDE_DEPTH;
use crate::outcome::{Outcome, Stop};
use crate::scope::Checkpoint;

/// The launch arguments that a file is given.
pub enum Passed {
    ByUser(HashSet<String>),
    ByInclude(HashSet<String>),
    /// Every launch configuration.
    All,
}

impl Passed {
    /// Under `launch`, Python hands every configuration to the file that our own one wraps.
    pub fn by(include: &Element, names: HashSet<String>) -> Self {
        let is_our_wrapper = include.source.path.ends_with("freshness.launch.xml");
        if is_our_wrapper { Self::All } else { Self::ByInclude(names) }
    }

    pub fn has(&self, name: &str) -> bool {
        match self {
            Self::ByUser(names) | Self::ByInclude(names) => names.contains(name),
            Self::All => true,
        }
    }

    /// The error for a required argument that was not passed. It points at the include, if there is one.
    pub fn missing(&self, argument: &Element) -> Stop {
        let Self::ByInclude(_) = self else { return missing_argument(argument) };
        let name = argument.attribute("name").unwrap_or_default();
        let place = argument.place();
        Stop::Invalid(format!("the include must pass `{name}`, which {place} requires"))
    }
}

pub fn missing_argument(argument: &Element) -> Stop {
    let name = argument.attribute("name").unwrap_or_default();
    let error = argument.error(format!("launch argument `{name}` is required"));
    error.with_hint(format!("pass `{name}:=VALUE`")).into()
}

/// Each `arg` that an include must pass. To `launch` it is not enough that its name is set.
pub fn required_arguments(root: &Element) -> Vec<Rc<Element>> {
    let mut required = Vec::new();
    let mut declared = HashSet::new();
    let mut pending: Vec<_> = root.actions().rev().map(|action| (action, false)).collect();
    while let Some((action, is_in_condition)) = pending.pop() {
        let has_condition = action.value("if").or(action.value("unless")).is_some();
        let is_conditional = is_in_condition || has_condition;
        match action.tag.as_str() {
            "arg" => {
                let name = action.attribute("name").unwrap_or_default();
                let is_first = declared.insert(name);
                if is_first && !is_conditional && action.value("default").is_none() {
                    required.push(action.clone());
                }
            }
            // Past these, what `launch` requires depends on more than this file.
            "include" | "reset" => break,
            "group" if action.value("forwarding").is_some() => break,
            "group" => pending.extend(action.actions().rev().map(|inner| (inner, is_conditional))),
            "timer" | "ros_timer" => {
                pending.extend(action.actions().rev().map(|inner| (inner, true)))
            }
            _ => {}
        }
    }
    required
}

/// The files that are being included, from the outermost on.
#[derive(Default)]
pub struct OpenFiles(Vec<OpenFile>);

struct OpenFile {
    path: PathBuf,
    /// The scope in which it was entered.
    scope: Checkpoint,
}

impl OpenFiles {
    /// A file may include itself, as long as its arguments bring that to an end.
    pub fn enter(&mut self, path: &Path, scope: Checkpoint) -> Outcome<()> {
        let path = path.canonicalize().unwrap_or(path.into());
        let earlier = self.0.iter().rposition(|open| open.path.as_os_str() == path.as_os_str());
        let is_too_deep = self.0.len() >= MAX_INCLUDE_DEPTH;
        let limit = format!("deeper than the limit of {MAX_INCLUDE_DEPTH} files");
        let cause = match earlier {
            Some(start) if self.0[start].scope == scope => {
                format!("include loop: {}", self.cycle_from(start))
            }
            Some(start) if is_too_deep => {
                format!("include loop, {limit}: {}", self.cycle_from(start))
            }
            None if is_too_deep => format!("includes are nested {limit}"),
            _ => {
                self.0.push(OpenFile { path, scope });
                return Ok(());
            }
        };
        Err(Stop::Invalid(cause))
    }

    pub fn leave(&mut self) {
        self.0.pop();
    }

    fn cycle_from(&self, start: usize) -> String {
        let files = self.0[start..].iter().chain([&self.0[start]]);
        files.map(|open| open.path.to_string_lossy()).collect::<Vec<_>>().join(" -> ")
    }
}
