//! Refuses what `launch` refuses when it loads a file, even in parts that no condition enables.

use std::rc::Rc;

use freshness_document::{Error, did_you_mean};

use crate::element::{Element, Notation, Value};
use crate::tags::{self, Content, Tag};
use crate::{mistakes, substitution_names, template};

/// Gives the actions that are not `launch`'s own, which a plug-in may provide.
pub fn file(root: &Element) -> Result<Vec<Rc<Element>>, Error> {
    if root.tag != "launch" {
        return Err(root.error(format!("the root is `{}`, not `launch`", root.tag)));
    }
    let mut foreign = Vec::new();
    for child in &root.children {
        action(child, &mut foreign)?;
    }
    Ok(foreign)
}

fn action(element: &Rc<Element>, foreign: &mut Vec<Rc<Element>>) -> Result<(), Error> {
    let name = &element.tag;
    if element.notation == Notation::YamlPart {
        let error = element.error(format!("`{name}` is not expected here"));
        return Err(error.with_hint("list actions under `children`"));
    }
    if let Some(tag) = tags::action(name) {
        return against(tag, element, foreign);
    }
    if let Some(advice) = mistakes::for_action(name) {
        return Err(element.error(format!("`{name}` is not an action")).with_hint(advice));
    }
    foreign.push(element.clone());
    Ok(())
}

fn against(tag: &Tag, element: &Element, foreign: &mut Vec<Rc<Element>>) -> Result<(), Error> {
    attribute_names(tag, element)?;
    for (name, value) in &element.attributes {
        attribute_value(element, name, value)?;
    }
    for child in &element.children {
        match form_of(child, tag.parts) {
            Some(_) if child.notation == Notation::YamlAction => {
                let cause = format!("`{}` must be a key of its `{}`", child.tag, tag.name);
                return Err(child.error(cause));
            }
            Some(part) => against(part, child, foreign)?,
            None if tag.content == Content::PartsAndActions => action(child, foreign)?,
            None => return Err(unexpected_child(tag, child)),
        }
    }
    if tag.content == Content::AtLeastOnePart && element.children.is_empty() {
        let needed = if tag.name == "param" { "value" } else { tag.parts[0].name };
        return Err(element.error(format!("`{}` needs a `{needed}`", tag.name)));
    }
    Ok(())
}

/// Of the forms of the element's tag, the first whose attributes it has, or else the last.
fn form_of<'a>(element: &Element, parts: &[&'a Tag]) -> Option<&'a Tag> {
    let mut forms = parts.iter().copied().filter(|part| part.name == element.tag);
    let fitting = forms.clone().find(|form| first_missing(form, element).is_none());
    fitting.or(forms.next_back())
}

fn first_missing(tag: &Tag, element: &Element) -> Option<&'static str> {
    tag.required.split_whitespace().find(|name| element.value(name).is_none())
}

fn unexpected_child(parent: &Tag, child: &Element) -> Error {
    let error = child.error(format!("`{}` cannot hold `{}`", parent.name, child.tag));
    let mut known: Vec<_> = parent.parts.iter().map(|part| part.name).collect();
    known.dedup();
    if known.is_empty() { error } else { error.with_hint(did_you_mean(&child.tag, known)) }
}

fn attribute_names(tag: &Tag, element: &Element) -> Result<(), Error> {
    // `launch` reads a choice's `value`, and looks no further.
    let takes_any = tag.name == "choice";
    for (name, _) in &element.attributes {
        if !takes_any && !tag.attributes().any(|known| known == name) {
            let error = element.error(format!("`{}` has no attribute `{name}` here", tag.name));
            return Err(match mistakes::for_attribute(tag.name, name) {
                Some(advice) => error.with_hint(advice),
                None => error.with_hint(did_you_mean(name, tag.attributes())),
            });
        }
    }
    if let Some(missing) = first_missing(tag, element) {
        return Err(element.error(format!("`{}` needs `{missing}`", tag.name)));
    }
    if element.value("if").is_some() && element.value("unless").is_some() {
        return Err(element.error("`if` and `unless` cannot be used together"));
    }
    Ok(())
}

fn attribute_value(element: &Element, name: &str, value: &Value) -> Result<(), Error> {
    let tag = element.tag.as_str();
    let is_parameter = name == "value" && matches!(tag, "param" | "set_use_sim_time");
    let is_typed = is_parameter || tags::TYPED_ATTRIBUTES.split(' ').any(|typed| typed == name);
    match value {
        _ if name == "value-sep" && element.notation != Notation::Xml => {
            Err(element.error("`value-sep` is only for XML").with_hint("write a list"))
        }
        _ if tags::NUMBER_ATTRIBUTES.contains(&name) => number(element, name, value),
        Value::List(items) if is_parameter => {
            items.iter().try_for_each(|item| attribute_value(element, name, item))
        }
        Value::List(_) => Err(element.error(format!("`{name}` cannot be this list"))),
        Value::Typed(_) if is_typed => Ok(()),
        Value::Typed(text) => {
            let error = element.error(format!("`{name}` must be text"));
            Err(error.with_hint(format!("put `{text}` in quotes")))
        }
        Value::Plain(text) | Value::Quoted(text) => match (tag, name) {
            ("arg", "description") | ("choice", _) | (_, "value-sep") => Ok(()),
            (_, "on_exit") => one_of(element, name, text, "shutdown"),
            (_, "type") => one_of(element, name, text, PARAMETER_TYPES),
            _ => substitutions(element, text),
        },
    }
}

/// Launch does not expand these.
fn number(element: &Element, name: &str, value: &Value) -> Result<(), Error> {
    match value.text().unwrap_or_default().trim().parse::<f64>() {
        Ok(number) if number >= 0.0 => Ok(()),
        _ => Err(element.error(format!("`{name}` must be a plain number, and not below 0"))),
    }
}

const PARAMETER_TYPES: &str =
    "str bool int float yaml list_of_str list_of_bool list_of_int list_of_float";

fn one_of(element: &Element, name: &str, text: &str, choices: &str) -> Result<(), Error> {
    if choices.split(' ').any(|choice| choice == text) {
        return Ok(());
    }
    let error = element.error(format!("`{name}` cannot be `{text}`"));
    Err(error.with_hint(did_you_mean(text, choices.split(' '))))
}

fn substitutions(element: &Element, text: &str) -> Result<(), Error> {
    let parts = template::parse(text).map_err(|cause| element.error(cause))?;
    substitution_names::check(&parts, element)
}
