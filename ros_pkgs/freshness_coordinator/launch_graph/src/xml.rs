//! Reads an XML launch file into a tree of [`Element`]s.

use std::rc::Rc;

use freshness_document::Error;

use crate::element::{Element, Notation, Source, Value};
use crate::xml_limits;

pub fn root(source: &Rc<Source>) -> Result<Element, Error> {
    let document = &source.document;
    if let Err((byte, cause)) = xml_limits::check(document.text()) {
        return Err(document.error_at(source.line_at(byte), cause));
    }
    let options = roxmltree::ParsingOptions { allow_dtd: true, ..Default::default() };
    let tree = roxmltree::Document::parse_with_options(document.text(), options);
    let tree = tree.map_err(|cause| {
        document.error_at(cause.pos().row as usize, format!("not valid XML: {cause}"))
    })?;
    Ok(element(tree.root_element(), source))
}

fn element(node: roxmltree::Node, source: &Rc<Source>) -> Element {
    let children = node.children().filter(roxmltree::Node::is_element);
    let attributes = node.attributes().map(|attribute| {
        let name = full_name(attribute.namespace(), attribute.name());
        (name, Value::Plain(attribute.value().into()))
    });
    Element {
        tag: full_name(node.tag_name().namespace(), node.tag_name().name()),
        attributes: attributes.collect(),
        children: children.map(|child| Rc::new(element(child, source))).collect(),
        notation: Notation::Xml,
        source: source.clone(),
        line: source.line_at(node.range().start),
    }
}

/// To `launch`, a name in an XML namespace is another name.
fn full_name(namespace: Option<&str>, name: &str) -> String {
    match namespace {
        // Cut short, since every name in the file may repeat it.
        Some(namespace) if !namespace.is_empty() => format!("{{{namespace:.64}}}{name}"),
        _ => name.into(),
    }
}
