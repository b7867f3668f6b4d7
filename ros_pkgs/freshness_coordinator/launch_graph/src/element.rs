//! One tree for the XML and the YAML front end.

use std::path::PathBuf;
use std::rc::Rc;

use freshness_document::yaml::{self, Value};
use freshness_document::{Document, Error};

const MAX_DEPTH: usize = yaml::MAX_DEPTH;

pub struct Source {
    pub path: PathBuf,
    pub document: Document,
}

#[derive(Clone)]
enum Position {
    Byte(usize),
    Yaml(yaml::Node),
}

#[derive(Clone)]
pub struct Element {
    pub tag: String,
    pub children: Vec<Element>,
    pub source: Rc<Source>,
    attributes: Vec<(String, String)>,
    position: Position,
}

impl Element {
    pub fn attribute(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|(key, _)| key == name).map(|(_, value)| value.as_str())
    }

    pub fn attribute_names(&self) -> impl Iterator<Item = &str> {
        self.attributes.iter().map(|(key, _)| key.as_str())
    }

    pub fn all<'a>(&'a self, tag: &'a str) -> impl Iterator<Item = &'a Self> {
        self.children.iter().filter(move |child| child.tag == tag)
    }

    pub fn error(&self, cause: impl Into<String>) -> Error {
        let document = &self.source.document;
        match &self.position {
            Position::Yaml(node) => document.error_in(node, cause),
            Position::Byte(at) => {
                document.error_at(document.text()[..*at].matches('\n').count() + 1, cause)
            }
        }
    }

    /// The `launch` element of a file. Like upstream, this goes by content where the name is no help.
    pub fn root(source: Source) -> Result<Self, Error> {
        let source = Rc::new(source);
        let is_yaml = source.path.extension().is_some_and(|it| it == "yaml" || it == "yml");
        let is_xml = source.path.extension().is_some_and(|it| it == "xml")
            || source.document.text().trim_start().starts_with('<');
        let root = if is_xml && !is_yaml { xml_root(&source)? } else { yaml_root(&source)? };
        if root.tag != "launch" {
            return Err(root.error(format!("the root is `{}`, not `launch`", root.tag)));
        }
        Ok(root)
    }
}

fn xml_root(source: &Rc<Source>) -> Result<Element, Error> {
    let document = &source.document;
    if let Some(line) = line_of_runaway_nesting(document.text()) {
        return Err(document
            .error_at(line, format!("is nested deeper than the limit of {MAX_DEPTH} levels")));
    }
    let tree = roxmltree::Document::parse(document.text()).map_err(|cause| {
        document.error_at(cause.pos().row as usize, format!("not valid XML: {cause}"))
    })?;
    Ok(from_xml(tree.root_element(), source))
}

/// The parser recurses, so depth is checked before it runs.
fn line_of_runaway_nesting(text: &str) -> Option<usize> {
    let (mut depth, mut at) = (0_usize, 0);
    while let Some(open) = text[at..].find('<').map(|index| at + index) {
        let rest = &text[open..];
        let mut quote = None;
        let closes = |c: char| {
            match quote {
                Some(mark) if mark == c => quote = None,
                None if c == '"' || c == '\'' => quote = Some(c),
                _ => {}
            }
            c == '>' && quote.is_none()
        };
        let length = if rest.starts_with("<!--") { rest.find("-->")? } else { rest.find(closes)? };
        match rest.as_bytes()[1] {
            b'/' => depth = depth.saturating_sub(1),
            b'!' | b'?' => {}
            _ => depth += usize::from(!rest[..length].ends_with('/')),
        }
        if depth > MAX_DEPTH {
            return Some(text[..open].matches('\n').count() + 1);
        }
        at = open + length;
    }
    None
}

fn from_xml(node: roxmltree::Node, source: &Rc<Source>) -> Element {
    Element {
        tag: node.tag_name().name().to_owned(),
        children: node
            .children()
            .filter(|it| it.is_element())
            .map(|it| from_xml(it, source))
            .collect(),
        source: source.clone(),
        attributes: node.attributes().map(|it| (it.name().into(), it.value().into())).collect(),
        position: Position::Byte(node.range().start),
    }
}

fn yaml_root(source: &Rc<Source>) -> Result<Element, Error> {
    action(&source.document.yaml()?, source)
}

/// A mapping whose one key is the element's tag.
fn action(node: &yaml::Node, source: &Rc<Source>) -> Result<Element, Error> {
    match &node.value {
        Value::Map(entries) if entries.len() == 1 => {
            from_yaml(&entries[0].0, &entries[0].1, source)
        }
        _ => Err(source
            .document
            .error_in(node, "expected a mapping with one key, such as `launch` or `node`")),
    }
}

fn from_yaml(tag: &yaml::Node, body: &yaml::Node, source: &Rc<Source>) -> Result<Element, Error> {
    let actions = |items: &[yaml::Node]| {
        items.iter().map(|it| action(it, source)).collect::<Result<Vec<_>, _>>()
    };
    let (mut children, mut attributes) = (Vec::new(), Vec::new());
    match &body.value {
        Value::List(items) => children = actions(items)?,
        Value::Map(entries) => {
            for (key, value) in entries {
                let name = key.scalar().unwrap_or_default();
                match &value.value {
                    Value::List(items) if name == "children" => children.extend(actions(items)?),
                    Value::List(items) if name == "value" => {
                        let items: Vec<_> = items.iter().filter_map(yaml::Node::scalar).collect();
                        attributes.push((name.into(), format!("[{}]", items.join(", "))));
                    }
                    Value::List(items) => {
                        for item in items {
                            children.push(from_yaml(key, item, source)?);
                        }
                    }
                    _ => attributes.push((name.into(), value.scalar().unwrap_or_default().into())),
                }
            }
        }
        _ => {}
    }
    let position = Position::Yaml(tag.clone());
    Ok(Element {
        tag: tag.scalar().unwrap_or_default().into(),
        children,
        source: source.clone(),
        attributes,
        position,
    })
}
