//! The meaning of substitutions.

use std::path::PathBuf;

use freshness_document::Document;

use crate::element::Element;
use crate::scope::{Outcome, Scope, Stop};
use crate::template::{self, Part};
use crate::{lookups, python};

/// Keeps values that double one another from filling memory.
const MAX_VALUE_BYTES: usize = freshness_document::MAX_BYTES;

/// Evaluates the attributes of one element.
#[derive(Clone, Copy)]
pub struct Attributes<'a> {
    pub scope: &'a Scope,
    pub element: &'a Element,
}

pub fn truth(text: &str) -> Outcome<bool> {
    match text.to_lowercase().as_str() {
        "true" | "1" => Ok(true),
        "false" | "0" => Ok(false),
        _ => Err(Stop::Invalid(format!("a condition must be true, false, 1 or 0, not `{text}`"))),
    }
}

/// Where launch reads a value as YAML, it takes more words for a truth value.
fn yaml_truth(text: &str) -> Outcome<bool> {
    match text.to_lowercase().as_str() {
        "yes" | "on" => Ok(true),
        "no" | "off" => Ok(false),
        _ => truth(text),
    }
}

fn are_equal(left: &str, right: &str) -> bool {
    if let (Ok(left), Ok(right)) = (truth(left), truth(right)) {
        return left == right;
    }
    match (left.trim().parse::<f64>(), right.trim().parse::<f64>()) {
        (Ok(left), Ok(right)) => (left - right).abs() <= 1e-9 * left.abs().max(right.abs()),
        _ => left == right,
    }
}

impl Attributes<'_> {
    pub fn optional(self, name: &str) -> Outcome<Option<String>> {
        self.element.attribute(name).map(|text| self.expand(text)).transpose()
    }

    pub fn required(self, name: &str) -> Outcome<String> {
        let missing =
            || Stop::from(self.element.error(format!("`{}` needs `{name}`", self.element.tag)));
        self.optional(name)?.ok_or_else(missing)
    }

    pub fn flag(self, name: &str, default: bool) -> Outcome<bool> {
        self.optional(name)?.map_or(Ok(default), |text| yaml_truth(&text))
    }

    /// Whether its `if` or `unless` lets the element through.
    pub fn is_enabled(self) -> Outcome<bool> {
        match (self.optional("if")?, self.optional("unless")?) {
            (Some(_), Some(_)) => {
                Err(Stop::Invalid("`if` and `unless` cannot be used together".into()))
            }
            (Some(condition), None) => truth(&condition),
            (None, Some(condition)) => Ok(!truth(&condition)?),
            (None, None) => Ok(true),
        }
    }

    pub fn expand(self, text: &str) -> Outcome<String> {
        self.join(&template::parse(text).map_err(Stop::Invalid)?)
    }

    /// A command line. Only its literal text is split, so a substituted value stays one word.
    pub fn words(self, name: &str) -> Outcome<Vec<String>> {
        let text = self.element.attribute(name).unwrap_or_default();
        let mut line = String::new();
        for part in template::parse(text).map_err(Stop::Invalid)? {
            match &part {
                Part::Text(text) => line.push_str(&text.replace('#', "\\#")),
                call => line.push_str(
                    &shlex::try_quote(&self.join(std::slice::from_ref(call))?).unwrap_or_default(),
                ),
            }
        }
        shlex::split(&line)
            .ok_or_else(|| Stop::Invalid(format!("a quote is not closed in `{text}`")))
    }

    fn join(self, parts: &[Part]) -> Outcome<String> {
        let mut joined = String::new();
        for part in parts {
            match part {
                Part::Text(text) => joined.push_str(text),
                Part::Call { name, arguments } => joined.push_str(&self.call(name, arguments)?),
            }
            if joined.len() > MAX_VALUE_BYTES {
                return Err(Stop::Invalid(format!(
                    "a value is over the limit of {} MiB",
                    MAX_VALUE_BYTES >> 20
                )));
            }
        }
        Ok(joined)
    }

    /// An argument is evaluated only if it is used, as upstream does.
    fn call(self, name: &str, arguments: &[Vec<Part>]) -> Outcome<String> {
        let value = |index: usize| self.join(&arguments[index]);
        let fallback = |missing: String| {
            if arguments.len() > 1 { value(1) } else { Err(Stop::Invalid(missing)) }
        };
        let truths = || {
            (0..arguments.len())
                .map(|index| yaml_truth(&value(index)?))
                .collect::<Outcome<Vec<_>>>()
        };
        // Launch compares a bare `''` as Python prints its empty list of parts.
        let operand =
            |index: usize| if arguments[index].is_empty() { Ok("[]".into()) } else { value(index) };
        let path = |path: PathBuf| path.to_string_lossy().into_owned();
        let file = &self.element.source.path;
        Ok(match (name, arguments.len()) {
            ("var", 1 | 2) => match self.scope.configuration(&value(0)?)? {
                Some(known) => known,
                None => fallback(format!("launch argument `{}` is not set", value(0)?))?,
            },
            ("env", 1 | 2) => match self.scope.variable(&value(0)?) {
                Some(known) => known,
                None => fallback(format!("environment variable `{}` is not set", value(0)?))?,
            },
            ("dirname", 0) => path(file.parent().unwrap_or(file).into()),
            ("filename", 0) => path(file.clone()),
            ("find-pkg-prefix", 1) => path(lookups::package_prefix(self.scope, &value(0)?)?),
            ("find-pkg-share", 1) => {
                path(lookups::package_prefix(self.scope, &value(0)?)?.join("share").join(value(0)?))
            }
            ("exec-in-pkg", 2) => path(
                lookups::package_prefix(self.scope, &value(1)?)?
                    .join("lib")
                    .join(value(1)?)
                    .join(value(0)?),
            ),
            ("find-exec", 1) => path(lookups::on_path(self.scope, &value(0)?)?),
            ("file-content", 1) => Document::read(value(0)?.as_ref())
                .map_err(|it| Stop::Invalid(it.to_string()))?
                .text()
                .into(),
            ("not", 1) => (!truths()?[0]).to_string(),
            ("and", 2) | ("all", _) => truths()?.iter().all(|&it| it).to_string(),
            ("or", 2) | ("any", _) => truths()?.iter().any(|&it| it).to_string(),
            ("equals", 2) => are_equal(&operand(0)?, &operand(1)?).to_string(),
            ("not-equals", 2) => (!are_equal(&operand(0)?, &operand(1)?)).to_string(),
            ("if", 2 | 3) if yaml_truth(&value(0)?)? => value(1)?,
            ("if", 2) => String::new(),
            ("if", 3) => value(2)?,
            ("eval", 1) => python::expression(&value(0)?, "math", self.scope.time_limit)?,
            ("eval", 2) => python::expression(&value(0)?, &value(1)?, self.scope.time_limit)?,
            ("param", 1) => self.global_parameter(&value(0)?)?,
            ("anon" | "command" | "log_dir" | "launch_log_dir", _) => {
                return Err(Stop::Unknown(format!("`$({name})` has a value only when launched")));
            }
            (_, count) => {
                return Err(Stop::Unknown(format!(
                    "`$({name})` with {count} arguments is not known"
                )));
            }
        })
    }

    fn global_parameter(self, wanted: &str) -> Outcome<String> {
        let found =
            self.scope.parameters.items().into_iter().find_map(|parameter| match parameter {
                crate::Parameter::Value { name, value } if name == wanted => Some(value),
                _ => None,
            });
        found.ok_or_else(|| Stop::Invalid(format!("parameter `{wanted}` is not set")))
    }
}
