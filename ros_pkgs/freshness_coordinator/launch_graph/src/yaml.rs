//! Reads a YAML launch file into the tree of [`Element`]s that its XML form would give.

use std::rc::Rc;

use freshness_document::Error;
use freshness_document::yaml::{self, Node};

use crate::element::{Element, Notation, Source, Value};
use crate::yaml_scalars;

pub fn root(source: &Rc<Source>) -> Result<Element, Error> {
    action(&source.document.yaml_for_python()?, source)
}

/// A mapping whose one key is the element's tag.
fn action(node: &Node, source: &Rc<Source>) -> Result<Element, Error> {
    if let yaml::Value::Map(entries) = &node.value
        && let [(tag, body)] = &entries[..]
    {
        return element(tag, body, Notation::YamlAction, source);
    }
    let cause = "expected a mapping with one key, such as `launch` or `node`";
    Err(source.document.error_in(node, cause))
}

fn actions(nodes: &[Node], source: &Rc<Source>) -> Result<Vec<Rc<Element>>, Error> {
    nodes.iter().map(|node| action(node, source).map(Rc::new)).collect()
}

fn element(
    tag: &Node,
    body: &Node,
    notation: Notation,
    source: &Rc<Source>,
) -> Result<Element, Error> {
    // All the parts in one list share their tag, so a part is placed at its own first key.
    let first_key = match &body.value {
        yaml::Value::Map(entries) if notation == Notation::YamlPart => entries.first(),
        _ => None,
    };
    let start = first_key.map_or(tag, |(key, _)| key);
    let mut element = Element {
        tag: tag.scalar().unwrap_or_default().into(),
        attributes: Vec::new(),
        children: Vec::new(),
        notation,
        source: source.clone(),
        line: source.line_at(start.offset().unwrap_or_default()),
    };
    match &body.value {
        yaml::Value::List(items) => element.children = actions(items, source)?,
        yaml::Value::Map(entries) => {
            for (key, value) in entries {
                add_entry(&mut element, key, value)?;
            }
        }
        _ => return Err(element.error(format!("`{}` needs a mapping or a list", element.tag))),
    }
    Ok(element)
}

/// A list of mappings holds children. Anything else is an attribute.
fn add_entry(parent: &mut Element, key: &Node, node: &Node) -> Result<(), Error> {
    let name = key.scalar().unwrap_or_default();
    let is_mapping = |item: &Node| matches!(item.value, yaml::Value::Map(_));
    match &node.value {
        yaml::Value::List(items) if name == "children" => {
            parent.children.extend(actions(items, &parent.source)?);
        }
        yaml::Value::List(items) if items.first().is_some_and(is_mapping) => {
            for item in items {
                let part = element(key, item, Notation::YamlPart, &parent.source)?;
                parent.children.push(Rc::new(part));
            }
        }
        _ => match value(node, &parent.source) {
            Some(value) => parent.attributes.push((name.into(), value)),
            None => {
                let cause = format!("`{name}` needs a value, or a list with `-` before each item");
                return Err(parent.source.document.error_in(key, cause));
            }
        },
    }
    Ok(())
}

fn value(node: &Node, source: &Source) -> Option<Value> {
    match &node.value {
        yaml::Value::Null | yaml::Value::Map(_) => None,
        yaml::Value::List(items) => {
            items.iter().map(|item| value(item, source)).collect::<Option<_>>().map(Value::List)
        }
        yaml::Value::Text(text) if is_quoted(node, source.document.text()) => {
            Some(Value::Quoted(text.clone()))
        }
        yaml::Value::Text(text) if yaml_scalars::is_text(text) => Some(Value::Plain(text.clone())),
        _ => Some(Value::Typed(node.scalar()?.into())),
    }
}

/// Whether a text stays text even if it looks like a number. `whole` is what it was parsed from.
pub fn is_quoted(text: &Node, whole: &str) -> bool {
    let Some(before) = text.offset().and_then(|start| whole.get(..start)) else { return true };
    before.ends_with(['"', '\'']) || before.ends_with("!!str ")
}
