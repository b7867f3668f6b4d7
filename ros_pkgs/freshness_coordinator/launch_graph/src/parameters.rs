//! Reads a node's `param`, and gives each value as the YAML that `--ros-args -p` takes.

use std::path::Path;

use freshness_document::yaml;

use crate::attributes::Attributes;
use crate::element::{Element, Notation, Value};
use crate::graph::{Node, Parameter};
use crate::outcome::{Outcome, Stop};
use crate::scope::Scope;
use crate::yaml::is_quoted;
use crate::yaml_scalars::{as_printed, is_date, parsed};
use crate::{files, truth};

/// A `param` is a file, a value, or a group of others, whose names it prefixes with its own.
pub fn flatten(scope: &Scope, element: &Element, prefix: &str) -> Outcome<Vec<Parameter>> {
    let attributes = Attributes::new(scope, element);
    if let Some(file) = attributes.optional("from")? {
        if scope.or_left_out("`allow_substs`", attributes.flag("allow_substs", false))? {
            check_substitutions_in(&file, scope, attributes);
        }
        return Ok(vec![Parameter::File { file }]);
    }
    scope.budget.count_value(prefix.len())?;
    let name = format!("{prefix}{}", attributes.required("name")?);
    if let Some(value) = element.value("value") {
        return Ok(vec![Parameter::Value { name, value: as_yaml(attributes, element, value)? }]);
    }
    let mut parameters = Vec::new();
    for child in &element.children {
        let nested = flatten(scope, child, &format!("{name}."));
        parameters.extend(scope.or_left_out("a parameter", nested)?);
    }
    Ok(parameters)
}

/// Launch prints a `set_parameter` on a process's command line, so a text loses its quotes.
pub fn print_for_process(parameters: &mut [Parameter], scope: &Scope) {
    for parameter in parameters {
        let Parameter::Value { name, value } = parameter else { continue };
        if value.starts_with('[') {
            scope.warn(format!("launch may pass the list `{name}` to a process as text"));
        } else if value.starts_with(['"', '\'']) {
            *value = as_printed(value);
        }
    }
}

/// Launch opens a composable node's files itself. For a process, it skips one that is missing.
pub fn check_files_exist(component: &Node, scope: &Scope) {
    for parameter in &component.parameters {
        if let Parameter::File { file } = parameter
            && !Path::new(file).is_file()
        {
            scope.warn(format!("launch will fail at a composable node: there is no file {file}"));
        }
    }
}

/// A fault is only a warning, since the file may be on the robot and not on this machine.
fn check_substitutions_in(file: &str, scope: &Scope, attributes: Attributes) {
    let document = files::read(file.as_ref(), &scope.budget);
    if let Err(Stop::Invalid(cause)) = document.and_then(|file| attributes.expand(file.text())) {
        scope.warn(format!("launch will fail on the parameter file {file}: {cause:.300}"));
    }
}

fn as_yaml(attributes: Attributes, element: &Element, value: &Value) -> Outcome<String> {
    let declared = element.attribute("type").unwrap_or("yaml");
    let item_type = declared.strip_prefix("list_of_");
    let scalar = |value: &Value, declared: &str| {
        let written = value.text().unwrap_or_default();
        let has_substitutions = written.contains("$(");
        match value {
            Value::Quoted(_) if !has_substitutions => Ok(as_text(attributes.expand(written)?)),
            // Launch reads XML's value as YAML before it substitutes, and again after.
            _ if has_substitutions && declared == "yaml" && element.notation == Notation::Xml => {
                attributes.expand(unquoted(written))
            }
            _ => converted(attributes.expand(written)?, declared),
        }
    };
    let list = |items: &[Value]| {
        let items =
            items.iter().map(|item| scalar(item, item_type.unwrap_or(declared)).map(as_item));
        Outcome::Ok(format!("[{}]", items.collect::<Outcome<Vec<_>>>()?.join(", ")))
    };
    let text = match (value, element.attribute("value-sep")) {
        (Value::List(items), _) => list(items)?,
        (Value::Plain(text), Some(separator)) => {
            list(&text.split(separator).map(|item| Value::Plain(item.into())).collect::<Vec<_>>())?
        }
        (Value::Plain(text), None) if element.notation == Notation::Xml && declared != "str" => {
            match items_to_expand(text) {
                Some(items) => list(&items)?,
                None => scalar(value, declared)?,
            }
        }
        _ => scalar(value, declared)?,
    };
    if is_accepted(&text, declared) {
        return Ok(text);
    }
    // Not an error, since Python's YAML differs from ours on some rare words.
    Err(Stop::Unknown(format!("launch refuses `{text:.80}` as a value of the type `{declared}`")))
}

/// Launch splits XML's `[$(var a), b]` before it substitutes, so each item stays one item.
fn items_to_expand(text: &str) -> Option<Vec<Value>> {
    let Some(yaml::Value::List(items)) = parsed(text).filter(|_| text.contains("$(")) else {
        return None;
    };
    let value = |item: &yaml::Node| match &item.value {
        yaml::Value::Text(word) if is_quoted(item, text) => Some(Value::Quoted(word.clone())),
        _ => Some(Value::Plain(item.scalar()?.into())),
    };
    items.iter().map(value).collect()
}

/// A parameter is a scalar, or a list of scalars of one type. What is not YAML is text.
fn is_accepted(text: &str, declared: &str) -> bool {
    let kind = |item: &yaml::Node| match &item.value {
        yaml::Value::Bool(_) => Some("bool"),
        yaml::Value::Number(number) if number.parse::<i128>().is_ok() => Some("int"),
        yaml::Value::Number(_) => Some("float"),
        yaml::Value::Text(word) if truth::of_yaml(word).is_ok() && !is_quoted(item, text) => {
            Some("bool")
        }
        yaml::Value::Text(_) => Some("str"),
        _ => None,
    };
    let is_declared_list = declared.starts_with("list_of_");
    match parsed(text) {
        Some(yaml::Value::List(items)) => {
            let first_kind = items.first().and_then(kind);
            let is_uniform =
                items.iter().all(|item| first_kind.is_some() && kind(item) == first_kind);
            is_uniform && (is_declared_list || declared == "yaml")
        }
        Some(yaml::Value::Map(_) | yaml::Value::Null) if !text.is_empty() => false,
        _ => !is_declared_list && !is_date(text),
    }
}

/// In quotes, if it would not be one item between brackets.
fn as_item(text: String) -> String {
    let value = parsed(&text);
    // Launch takes this for a list within the list, which it refuses.
    if matches!(value, Some(yaml::Value::List(_))) {
        return text;
    }
    let is_in_quotes = unquoted(&text) != text || text.starts_with('"');
    let needs_quotes =
        text.trim().is_empty() || text.contains([',', '[', ']', '{', '}']) || value.is_none();
    if needs_quotes && !is_in_quotes { quoted(text) } else { text }
}

fn unquoted(text: &str) -> &str {
    let inside = |quote| text.strip_prefix(quote)?.strip_suffix(quote);
    let whole = ['\'', '"'].map(|quote| inside(quote).filter(|inner| !inner.contains(quote)));
    whole.into_iter().flatten().next().unwrap_or(text)
}

fn converted(value: String, declared: &str) -> Outcome<String> {
    let result = match declared {
        "str" => Some(quoted(value.clone())),
        "bool" => truth::of_yaml(value.trim()).ok().map(|flag| flag.to_string()),
        "int" => value.trim().parse::<i64>().ok().map(|number| number.to_string()),
        "float" => value.trim().parse::<f64>().ok().map(|number| format!("{number:?}")),
        _ => return Ok(value),
    };
    result.ok_or_else(|| Stop::Invalid(format!("`{value}` is not of the type `{declared}`")))
}

/// In quotes, unless it is a word that YAML can take only for text.
fn as_text(value: String) -> String {
    let is_word = value.starts_with(|c: char| c.is_ascii_alphabetic() || c == '/')
        && value.chars().all(|c| c.is_ascii_alphanumeric() || "_/.-".contains(c));
    let is_typed = truth::of_yaml(&value).is_ok() || value.parse::<f64>().is_ok();
    if is_word && !is_typed && !value.eq_ignore_ascii_case("null") { value } else { quoted(value) }
}

/// A JSON string is also a quoted YAML one.
fn quoted(value: String) -> String {
    serde_json::Value::from(value).to_string()
}
