//! Reads an XML launch file into a tree of [`Element`]s.

use std::rc::Rc;

use freshness_document::Error;
use freshness_document::yaml::MAX_DEPTH;

use crate::element::{Element, Position, Source};

pub fn root(source: &Rc<Source>) -> Result<Element, Error> {
    let document = &source.document;
    // The parser recurses, so depth is checked before it runs.
    if let Some(start) = first_tag_too_deep(document.text()) {
        let cause = format!("is nested deeper than the limit of {MAX_DEPTH} levels");
        return Err(document.error_at(source.line_at(start), cause));
    }
    let tree = roxmltree::Document::parse(document.text()).map_err(|cause| {
        document.error_at(cause.pos().row as usize, format!("not valid XML: {cause}"))
    })?;
    Ok(element(tree.root_element(), source))
}

fn element(node: roxmltree::Node, source: &Rc<Source>) -> Element {
    let children = node.children().filter(roxmltree::Node::is_element);
    let attributes = node.attributes();
    Element {
        tag: node.tag_name().name().to_owned(),
        attributes: attributes.map(|pair| (pair.name().into(), pair.value().into())).collect(),
        children: children.map(|child| element(child, source)).collect(),
        source: source.clone(),
        position: Position::Byte(node.range().start),
    }
}

/// The byte at which that tag starts. A tag that never ends is left for the parser to report.
fn first_tag_too_deep(text: &str) -> Option<usize> {
    let mut depth = 0_usize;
    let mut searched = 0;
    loop {
        let start = searched + text[searched..].find('<')?;
        let tag = tag_without_its_end(&text[start..])?;
        let is_comment_or_declaration = tag.starts_with("<!") || tag.starts_with("<?");
        if tag.starts_with("</") {
            depth = depth.saturating_sub(1);
        } else if !is_comment_or_declaration && !tag.ends_with('/') {
            depth += 1;
        }
        if depth > MAX_DEPTH {
            return Some(start);
        }
        searched = start + tag.len();
    }
}

/// The tag or comment that `text` starts with, up to its `>` or `-->`. A quoted `>` ends nothing.
fn tag_without_its_end(text: &str) -> Option<&str> {
    if text.starts_with("<!--") {
        return Some(&text[..text.find("-->")?]);
    }
    let mut open_quote = None;
    for (index, character) in text.char_indices() {
        match (open_quote, character) {
            (None, '>') => return Some(&text[..index]),
            (None, '"' | '\'') => open_quote = Some(character),
            (Some(quote), _) if quote == character => open_quote = None,
            _ => {}
        }
    }
    None
}
