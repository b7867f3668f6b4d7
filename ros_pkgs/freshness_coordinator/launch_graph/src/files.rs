//! Loads XML and YAML launch files, each only once however often it is included.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use freshness_document::Document;

use crate::element::{Element, Source};
use crate::limits::Budget;
use crate::outcome::{Outcome, Stop};
use crate::{check, includes, xml, yaml};

pub struct File {
    /// Its `launch` element.
    pub root: Element,
    pub required_arguments: Vec<Rc<Element>>,
}

#[derive(Default)]
pub struct Files {
    loaded: HashMap<PathBuf, Rc<File>>,
    /// The actions in them that only a plug-in can provide.
    pub foreign_actions: Vec<Rc<Element>>,
}

impl Files {
    pub fn load(&mut self, path: &Path, budget: &Budget) -> Outcome<Rc<File>> {
        if let Some(file) = self.loaded.get(path) {
            return Ok(file.clone());
        }
        let document = read(path, budget)?;
        let source = Rc::new(Source::new(absolute(path), document));
        let root = if source.is_xml() { xml::root(&source)? } else { yaml::root(&source)? };
        self.foreign_actions.extend(check::file(&root)?);
        let file = Rc::new(File { required_arguments: includes::required_arguments(&root), root });
        self.loaded.insert(path.into(), file.clone());
        Ok(file)
    }
}

/// A file that cannot be read is reported at the line that names it.
pub fn read(path: &Path, budget: &Budget) -> Outcome<Document> {
    let document = Document::read(path).map_err(|error| Stop::Invalid(error.to_string()))?;
    budget.count_value(document.text().len())?;
    Ok(document)
}

/// Without `..`, but with its links, as Python's `abspath` gives it.
pub fn absolute(path: &Path) -> PathBuf {
    let mut result = PathBuf::new();
    for component in std::path::absolute(path).unwrap_or(path.into()).components() {
        if component == std::path::Component::ParentDir {
            result.pop();
        } else {
            result.push(component);
        }
    }
    result
}
