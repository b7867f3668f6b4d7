//! Reads an element's attributes as values: text, flags, conditions and command lines.

use std::path::Path;

use crate::element::Element;
use crate::outcome::{Outcome, Stop, defer_unknown};
use crate::scope::{Remap, Scope};
use crate::substitution::Expander;
use crate::template::{self, Template};
use crate::{command_line, truth};

/// The attributes of one element. Each is expanded only when it is asked for.
#[derive(Clone, Copy)]
pub struct Attributes<'a> {
    element: &'a Element,
    expander: Expander<'a>,
}

impl<'a> Attributes<'a> {
    pub fn new(scope: &'a Scope, element: &'a Element) -> Self {
        Self { element, expander: Expander { scope, file: &element.source.path } }
    }

    /// As if the element were written in another file.
    pub fn inside(self, file: &'a Path) -> Self {
        Self { expander: Expander { file, ..self.expander }, ..self }
    }

    pub fn optional(self, name: &str) -> Outcome<Option<String>> {
        let Some(text) = self.element.attribute(name) else { return Ok(None) };
        Ok(Some(self.expand(text)?))
    }

    /// [`crate::check`] has made sure that it is there.
    pub fn required(self, name: &str) -> Outcome<String> {
        Ok(self.optional(name)?.unwrap_or_default())
    }

    pub fn flag(self, name: &str, default: bool) -> Outcome<bool> {
        match self.optional(name)? {
            Some(text) => truth::of_yaml(&text),
            None => Ok(default),
        }
    }

    /// Its `from` and `to`.
    pub fn remap(self) -> Outcome<Remap> {
        Ok((self.required("from")?, self.required("to")?))
    }

    /// Its `name` and `value`, as a launch configuration.
    pub fn assignment(self) -> Outcome<(String, Outcome<String>)> {
        Ok((self.required("name")?, defer_unknown(self.required("value"))?))
    }

    /// Whether its `if` or `unless` lets the element through.
    pub fn is_enabled(self) -> Outcome<bool> {
        match (self.optional("if")?, self.optional("unless")?) {
            (Some(condition), _) => truth::of_condition(condition.trim()),
            (None, Some(condition)) => Ok(!truth::of_condition(condition.trim())?),
            (None, None) => Ok(true),
        }
    }

    /// The graph does not show these attributes, but launch fails if one cannot be expanded.
    pub fn check(self, names: &[&str]) -> Outcome<()> {
        for name in names {
            drop(defer_unknown(self.optional(name))?);
        }
        Ok(())
    }

    pub fn expand(self, text: &str) -> Outcome<String> {
        self.expander.expand(&self.parse(text)?)
    }

    /// A command line.
    pub fn words(self, name: &str) -> Outcome<Vec<String>> {
        let Some(text) = self.element.attribute(name) else { return Ok(Vec::new()) };
        let words = command_line::words(self.parse(text)?)?;
        words.iter().map(|word| self.expander.expand(word)).collect()
    }

    fn parse(self, text: &str) -> Outcome<Template> {
        self.expander.scope.budget.count_value(text.len())?;
        template::parse(text).map_err(Stop::Invalid)
    }
}
