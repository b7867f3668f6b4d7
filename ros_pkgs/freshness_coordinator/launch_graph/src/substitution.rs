//! What each substitution, such as `$(var name)`, expands to. [`crate::template`] has the syntax.

use std::path::Path;

use crate::graph::Parameter;
use crate::outcome::{Outcome, Stop, defer_unknown};
use crate::scope::Scope;
use crate::template::{Part, Template};
use crate::{files, lookups, python_expression, truth, yaml_scalars};

/// Keeps values that double one another from filling memory.
const MAX_VALUE_BYTES: usize = freshness_document::MAX_BYTES;

/// Expands substitutions at one point of a launch file.
#[derive(Clone, Copy)]
pub struct Expander<'a> {
    pub scope: &'a Scope,
    /// The launch file that they are written in.
    pub file: &'a Path,
}

impl Expander<'_> {
    pub fn expand(self, parts: &[Part]) -> Outcome<String> {
        let mut value = String::new();
        for part in parts {
            match part {
                Part::Text(text) => value.push_str(text),
                Part::Substitution { name, arguments } => {
                    value.push_str(&self.substitute(name, arguments)?);
                }
            }
            if value.len() > MAX_VALUE_BYTES {
                let cause = format!("a value is over the limit of {} MiB", MAX_VALUE_BYTES >> 20);
                return Err(Stop::Invalid(cause));
            }
        }
        self.scope.budget.count_value(value.len())?;
        Ok(value)
    }

    /// An argument is expanded only if it is used, as `launch` does.
    fn substitute(self, name: &str, arguments: &[Template]) -> Outcome<String> {
        match (name, arguments) {
            ("var", [name]) => self.configuration(name, None),
            ("var", [name, default]) => self.configuration(name, Some(default)),
            ("env", [name]) => self.variable(name, None),
            ("env", [name, default]) => self.variable(name, Some(default)),
            ("param", [name]) => self.global_parameter(name, None),
            ("param", [name, default]) => self.global_parameter(name, Some(default)),

            ("dirname", []) => Ok(self.own_path(name, |file| file.parent().unwrap_or(file))),
            ("filename", []) => Ok(self.own_path(name, |file| file)),
            ("find-pkg-prefix", [package]) => {
                Ok(path_text(&lookups::package_prefix(self.scope, &self.expand(package)?)?))
            }
            ("find-pkg-share", [package]) => self.package_share(package),
            ("exec-in-pkg", [executable, package]) => self.package_executable(executable, package),
            ("find-exec", [program]) => {
                Ok(path_text(&lookups::on_path(self.scope, &self.expand(program)?)?))
            }
            ("file-content", [path]) => {
                Ok(files::read(self.expand(path)?.as_ref(), &self.scope.budget)?.text().into())
            }

            ("not", [operand]) => Ok((!self.is_true(operand)?).to_string()),
            ("and", [_, _]) | ("all", _) => {
                Ok((!self.truths(arguments)?.contains(&false)).to_string())
            }
            ("or", [_, _]) | ("any", _) => Ok(self.truths(arguments)?.contains(&true).to_string()),
            ("equals", [left, right]) => Ok(self.are_equal(left, right)?.to_string()),
            ("not-equals", [left, right]) => Ok((!self.are_equal(left, right)?).to_string()),
            ("if", [condition, then]) => self.choose(condition, then, &[]),
            ("if", [condition, then, otherwise]) => self.choose(condition, then, otherwise),

            ("eval", [code]) => {
                python_expression::evaluate(&self.expand(code)?, "math", self.scope)
            }
            ("eval", [code, modules]) => {
                python_expression::evaluate(&self.expand(code)?, &self.expand(modules)?, self.scope)
            }

            ("anon" | "command" | "log_dir" | "launch_log_dir", _) => {
                Err(Stop::Unknown(format!("`$({name})` has a value only when launched")))
            }
            _ => Err(Stop::Unknown(format!("`$({name})` is not known, so it needs a plug-in"))),
        }
    }

    fn configuration(self, name: &[Part], default: Option<&Template>) -> Outcome<String> {
        let name = self.expand(name)?;
        match (self.scope.configuration(&name)?, default) {
            (Some(value), _) => Ok(value),
            (None, Some(default)) => self.expand(default),
            (None, None) => Err(self.scope.not_set(&format!("launch argument `{name}`"))),
        }
    }

    fn variable(self, name: &[Part], default: Option<&Template>) -> Outcome<String> {
        let name = self.expand(name)?;
        // Launch expands this default even where it does not need it.
        let default = default.map(|default| defer_unknown(self.expand(default))).transpose()?;
        match (self.scope.variable(&name), default) {
            (Some(value), _) => Ok(value),
            (None, Some(default)) => default,
            (None, None) => Err(self.scope.not_set(&format!("environment variable `{name}`"))),
        }
    }

    fn global_parameter(self, name: &[Part], default: Option<&Template>) -> Outcome<String> {
        let wanted = self.expand(name)?;
        let found = self.scope.lists.parameters.read(|parameters| {
            self.scope.budget.count_value(parameters.len())?;
            Outcome::Ok(parameters.iter().find_map(|parameter| match parameter {
                Parameter::Value { name, value } if *name == wanted => Some(value.clone()),
                _ => None,
            }))
        })?;
        match (found, default) {
            (Some(value), _) => Ok(yaml_scalars::as_printed(&value)),
            (None, Some(default)) => self.expand(default),
            (None, None) => Err(self.scope.not_set(&format!("parameter `{wanted}`"))),
        }
    }

    /// A part of the path of the file that the substitution is written in.
    fn own_path(self, substitution: &str, part: fn(&Path) -> &Path) -> String {
        let after_include = part(&self.scope.last_file);
        if after_include != part(self.file) {
            self.scope.warn(format!(
                "after an include, Humble and Jazzy take `$({substitution})` for {}",
                after_include.display()
            ));
        }
        path_text(part(self.file))
    }

    fn package_share(self, package: &[Part]) -> Outcome<String> {
        let package = self.expand(package)?;
        let prefix = lookups::package_prefix(self.scope, &package)?;
        Ok(path_text(&prefix.join("share").join(package)))
    }

    fn package_executable(self, executable: &[Part], package: &[Part]) -> Outcome<String> {
        let package = self.expand(package)?;
        let prefix = lookups::package_prefix(self.scope, &package)?;
        Ok(path_text(&prefix.join("lib").join(package).join(self.expand(executable)?)))
    }

    fn is_true(self, operand: &[Part]) -> Outcome<bool> {
        truth::of_yaml(&self.expand(operand)?)
    }

    fn truths(self, operands: &[Template]) -> Outcome<Vec<bool>> {
        operands.iter().map(|operand| self.is_true(operand)).collect()
    }

    fn are_equal(self, left: &[Part], right: &[Part]) -> Outcome<bool> {
        // Launch compares a bare `''` as Python prints its empty list of parts.
        let text = |operand: &[Part]| {
            if operand.is_empty() { Ok("[]".into()) } else { self.expand(operand) }
        };
        Ok(truth::are_equal(&text(left)?, &text(right)?))
    }

    fn choose(self, condition: &[Part], then: &[Part], otherwise: &[Part]) -> Outcome<String> {
        if self.is_true(condition)? { self.expand(then) } else { self.expand(otherwise) }
    }
}

fn path_text(path: &Path) -> String {
    path.to_string_lossy().into_owned()
}
