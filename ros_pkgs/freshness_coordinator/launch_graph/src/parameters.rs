//! Reads a node's `param`, and gives each value as the YAML that `--ros-args -p` takes.

use crate::attributes::Attributes;
use crate::element::{Element, Notation, Value};
use crate::outcome::{Outcome, Stop};
use crate::scope::Scope;
use crate::{Parameter, truth};

/// A `param` is a file, a value, or a group of others, whose names it prefixes with its own.
pub fn flatten(scope: &Scope, element: &Element, prefix: &str) -> Outcome<Vec<Parameter>> {
    let attributes = Attributes::new(scope, element);
    if let Some(file) = attributes.optional("from")? {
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
        let items = items.iter().map(|item| scalar(item, item_type.unwrap_or(declared)));
        Ok(format!("[{}]", items.collect::<Outcome<Vec<_>>>()?.join(", ")))
    };
    match (value, element.attribute("value-sep")) {
        (Value::List(items), _) => list(items),
        (Value::Plain(text), Some(separator)) => {
            list(&text.split(separator).map(|item| Value::Plain(item.into())).collect::<Vec<_>>())
        }
        _ => scalar(value, declared),
    }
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
