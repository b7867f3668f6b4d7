//! A launch file as a tree, which is the same whether the file is XML or YAML.

use std::path::PathBuf;
use std::rc::Rc;

use freshness_document::{Document, Error};

/// The file that an element comes from.
pub struct Source {
    pub path: PathBuf,
    pub document: Document,
    line_starts: Vec<usize>,
}

/// An action such as `node`, or a part of one such as `remap`.
pub struct Element {
    pub tag: String,
    pub attributes: Vec<(String, Value)>,
    pub children: Vec<Rc<Element>>,
    pub notation: Notation,
    pub source: Rc<Source>,
    pub line: usize,
}

/// How an element is written. YAML has one notation for actions, and another for their parts.
#[derive(Clone, Copy, PartialEq)]
pub enum Notation {
    Xml,
    /// `- node: {...}`, in a list of actions.
    YamlAction,
    /// `remap: [{...}]`, under a key of its action.
    YamlPart,
}

/// An attribute as written, with its substitutions not yet expanded.
pub enum Value {
    /// Any attribute in XML, or text without quotes in YAML.
    Plain(String),
    /// Text in quotes in YAML, which stays text even if it looks like a number.
    Quoted(String),
    /// A number or a truth value in YAML.
    Typed(String),
    List(Vec<Value>),
}

impl Source {
    pub fn new(path: PathBuf, document: Document) -> Self {
        let later_lines = document.text().match_indices('\n').map(|(byte, _)| byte + 1);
        let line_starts = [0].into_iter().chain(later_lines).collect();
        Self { path, document, line_starts }
    }

    /// Like `launch`, this goes by the content where the file's name is no help.
    pub fn is_xml(&self) -> bool {
        match self.path.extension().and_then(|extension| extension.to_str()) {
            Some("xml") => true,
            Some("yaml" | "yml") => false,
            _ => self.document.text().trim_start().starts_with('<'),
        }
    }

    pub fn line_at(&self, byte: usize) -> usize {
        self.line_starts.partition_point(|&start| start <= byte)
    }
}

impl Value {
    /// Absent for a list.
    pub fn text(&self) -> Option<&str> {
        match self {
            Self::Plain(text) | Self::Quoted(text) | Self::Typed(text) => Some(text),
            Self::List(_) => None,
        }
    }
}

impl Element {
    pub fn value(&self, name: &str) -> Option<&Value> {
        self.attributes.iter().find(|(key, _)| key == name).map(|(_, value)| value)
    }

    pub fn attribute(&self, name: &str) -> Option<&str> {
        self.value(name)?.text()
    }

    pub fn children_named<'a>(&'a self, tag: &'a str) -> impl Iterator<Item = &'a Self> {
        self.children.iter().map(Rc::as_ref).filter(move |child| child.tag == tag)
    }

    /// Its children, but for a group's `keep`, which is a setting and not an action.
    pub fn actions(&self) -> impl DoubleEndedIterator<Item = &Rc<Self>> {
        self.children.iter().filter(|child| child.tag != "keep")
    }

    /// Its file and line, as a warning starts with them.
    pub fn place(&self) -> String {
        format!("{}:{}", self.source.document.name(), self.line)
    }

    /// An error that names this element's file and line.
    pub fn error(&self, cause: impl Into<String>) -> Error {
        self.source.document.error_at(self.line, cause)
    }
}
