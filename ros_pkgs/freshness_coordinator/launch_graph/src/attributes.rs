//! Reads an element's attributes as values: text, flags, conditions and command lines.

use crate::element::Element;
use crate::outcome::{Outcome, Stop};
use crate::scope::Scope;
use crate::substitution::Expander;
use crate::template::{self, Part};
use crate::truth;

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

    pub fn optional(self, name: &str) -> Outcome<Option<String>> {
        let Some(text) = self.element.attribute(name) else { return Ok(None) };
        Ok(Some(self.expand(text)?))
    }

    pub fn required(self, name: &str) -> Outcome<String> {
        match self.optional(name)? {
            Some(value) => Ok(value),
            None => {
                Err(self.element.error(format!("`{}` needs `{name}`", self.element.tag)).into())
            }
        }
    }

    pub fn flag(self, name: &str, default: bool) -> Outcome<bool> {
        match self.optional(name)? {
            Some(text) => truth::of_yaml(&text),
            None => Ok(default),
        }
    }

    /// Its `from` and `to`.
    pub fn remap(self) -> Outcome<(String, String)> {
        Ok((self.required("from")?, self.required("to")?))
    }

    /// Whether its `if` or `unless` lets the element through.
    pub fn is_enabled(self) -> Outcome<bool> {
        match (self.optional("if")?, self.optional("unless")?) {
            (Some(_), Some(_)) => {
                Err(Stop::Invalid("`if` and `unless` cannot be used together".into()))
            }
            (Some(condition), None) => truth::of_condition(&condition),
            (None, Some(condition)) => Ok(!truth::of_condition(&condition)?),
            (None, None) => Ok(true),
        }
    }

    pub fn expand(self, text: &str) -> Outcome<String> {
        self.expander.expand(&template::parse(text).map_err(Stop::Invalid)?)
    }

    /// A command line. Only its literal text is split, so a substituted value stays one word.
    pub fn words(self, name: &str) -> Outcome<Vec<String>> {
        let text = self.element.attribute(name).unwrap_or_default();
        let mut line = String::new();
        for part in template::parse(text).map_err(Stop::Invalid)? {
            if let Part::Text(literal) = &part {
                // `shlex` would take a bare `#` for the start of a comment.
                line.push_str(&literal.replace('#', "\\#"));
            } else {
                let value = self.expander.expand(&[part])?;
                line.push_str(&shlex::try_quote(&value).unwrap_or_default());
            }
        }
        shlex::split(&line)
            .ok_or_else(|| Stop::Invalid(format!("a quote is not closed in `{text}`")))
    }
}
