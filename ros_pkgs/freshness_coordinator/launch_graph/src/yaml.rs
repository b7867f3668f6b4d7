//! Reads a YAML launch file into the tree of [`Element`]s that its XML form would give.

use std::rc::Rc;

use freshness_document::Error;
use freshness_document::yaml::{Node, Value};

use crate::element::{Element, Position, Source};

pub fn root(source: &Rc<Source>) -> Result<Element, Error> {
    action(&source.document.yaml()?, source)
}

/// A mapping whose one key is the element's tag.
fn action(node: &Node, source: &Rc<Source>) -> Result<Element, Error> {
    if let Value::Map(entries) = &node.value
        && let [(tag, body)] = &entries[..]
    {
        return element(tag, body, source);
    }
    let cause = "expected a mapping with one key, such as `launch` or `node`";
    Err(source.document.error_in(node, cause))
}

fn actions(nodes: &[Node], source: &Rc<Source>) -> Result<Vec<Element>, Error> {
    nodes.iter().map(|node| action(node, source)).collect()
}

fn element(tag: &Node, body: &Node, source: &Rc<Source>) -> Result<Element, Error> {
    let mut element = Element {
        tag: tag.scalar().unwrap_or_default().into(),
        attributes: Vec::new(),
        children: Vec::new(),
        source: source.clone(),
        position: Position::Yaml(tag.clone()),
    };
    match &body.value {
        Value::List(items) => element.children = actions(items, source)?,
        Value::Map(entries) => {
            for (key, value) in entries {
                add_entry(&mut element, key, value)?;
            }
        }
        _ => {}
    }
    Ok(element)
}

/// A scalar is an attribute. A list holds children, unless it is a parameter's `value`.
fn add_entry(parent: &mut Element, key: &Node, value: &Node) -> Result<(), Error> {
    let name = key.scalar().unwrap_or_default();
    match &value.value {
        Value::List(items) if name == "children" => {
            parent.children.extend(actions(items, &parent.source)?);
        }
        Value::List(items) if name == "value" => {
            let items: Vec<_> = items.iter().filter_map(Node::scalar).collect();
            parent.attributes.push((name.into(), format!("[{}]", items.join(", "))));
        }
        Value::List(items) => {
            for item in items {
                parent.children.push(element(key, item, &parent.source)?);
            }
        }
        _ => parent.attributes.push((name.into(), value.scalar().unwrap_or_default().into())),
    }
    Ok(())
}
