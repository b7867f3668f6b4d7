//! A launch file as a tree, which is the same whether the file is XML or YAML.

use std::path::PathBuf;
use std::rc::Rc;

use freshness_document::{Document, Error, yaml};

/// The file that an element comes from.
pub struct Source {
    pub path: PathBuf,
    pub document: Document,
}

/// Where an element is in its file. Its line is worked out only when a message needs it.
#[derive(Clone)]
pub enum Position {
    Byte(usize),
    Yaml(yaml::Node),
}

/// An action such as `node`, or a part of one such as `remap`.
#[derive(Clone)]
pub struct Element {
    pub tag: String,
    /// As written, with their substitutions not yet expanded.
    pub attributes: Vec<(String, String)>,
    pub children: Vec<Element>,
    pub source: Rc<Source>,
    pub position: Position,
}

impl Source {
    /// Like `launch`, this goes by the content where the file's name is no help.
    pub fn is_xml(&self) -> bool {
        match self.path.extension().and_then(|extension| extension.to_str()) {
            Some("xml") => true,
            Some("yaml" | "yml") => false,
            _ => self.document.text().trim_start().starts_with('<'),
        }
    }

    pub fn line_at(&self, byte: usize) -> usize {
        self.document.text()[..byte].matches('\n').count() + 1
    }
}

impl Element {
    pub fn attribute(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|(key, _)| key == name).map(|(_, value)| value.as_str())
    }

    pub fn attribute_names(&self) -> impl Iterator<Item = &str> {
        self.attributes.iter().map(|(key, _)| key.as_str())
    }

    pub fn children_named<'a>(&'a self, tag: &'a str) -> impl Iterator<Item = &'a Self> {
        self.children.iter().filter(move |child| child.tag == tag)
    }

    /// An error that names this element's file and line.
    pub fn error(&self, cause: impl Into<String>) -> Error {
        let document = &self.source.document;
        match &self.position {
            Position::Yaml(node) => document.error_in(node, cause),
            Position::Byte(byte) => document.error_at(self.source.line_at(*byte), cause),
        }
    }
}
