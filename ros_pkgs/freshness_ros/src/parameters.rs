//! Typed reads of ROS parameters.

use std::sync::{Arc, PoisonError};

use freshness_time::Span;
use r2r::{Parameter, ParameterValue};

use crate::Error;

type Lookup = dyn Fn(&str, ParameterValue) -> ParameterValue + Send + Sync;

/// A node's parameters. Reading one that is not set declares it, so that `ros2 param` lists it.
#[derive(Clone)]
pub struct Parameters(Arc<Lookup>);

impl Parameters {
    /// Follows later changes too.
    pub fn of(node: &r2r::Node) -> Self {
        let all = node.params.clone();
        Self::from_lookup(move |name, default| {
            let mut all = all.lock().unwrap_or_else(PoisonError::into_inner);
            all.entry(name.to_owned()).or_insert_with(|| Parameter::new(default)).value.clone()
        })
    }

    pub(crate) fn from_lookup(
        lookup: impl Fn(&str, ParameterValue) -> ParameterValue + Send + Sync + 'static,
    ) -> Self {
        Self(Arc::new(lookup))
    }

    /// True or false.
    pub fn flag(&self, name: &str, default: bool) -> Result<bool, Error> {
        match self.0(name, ParameterValue::Bool(default)) {
            ParameterValue::Bool(value) => Ok(value),
            _ => Err(wrong(name, "true or false")),
        }
    }

    /// Any text.
    pub fn text(&self, name: &str, default: &str) -> Result<String, Error> {
        match self.0(name, ParameterValue::String(default.to_owned())) {
            ParameterValue::String(value) => Ok(value),
            ParameterValue::NotSet => Ok(default.to_owned()),
            _ => Err(wrong(name, "text")),
        }
    }

    /// A number, with or without a point, that is not negative.
    pub fn number(&self, name: &str, default: f64) -> Result<f64, Error> {
        let value = match self.0(name, ParameterValue::Double(default)) {
            ParameterValue::Double(value) => value,
            ParameterValue::Integer(value) => value as f64,
            _ => f64::NAN,
        };
        (value.is_finite() && value >= 0.0)
            .then_some(value)
            .ok_or_else(|| wrong(name, "a number, 0 or more"))
    }

    /// A duration with its unit, as in a system file.
    pub fn span(&self, name: &str, default: Span) -> Result<Span, Error> {
        let span = match self.0(name, ParameterValue::String(default.to_string())) {
            ParameterValue::String(text) => text.parse().ok(),
            ParameterValue::Integer(0) => Some(Span::ZERO),
            _ => None,
        };
        span.ok_or_else(|| wrong(name, "a duration with its unit, such as 5ms"))
    }
}

fn wrong(name: &str, expected: &'static str) -> Error {
    Error::Parameter { name: name.to_owned(), expected }
}
