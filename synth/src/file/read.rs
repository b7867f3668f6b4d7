//! Reads the top level of a system file, and puts its parts together.

use std::str::FromStr;

use freshness_document::yaml::{Node, Value};
use freshness_document::{Document, Error, did_you_mean};

use super::fields::{Fields, Names};
use super::{chains, edges, tasks};
use crate::model::limits::{MAX_CORES, MAX_HOSTS, MAX_TASKS};
use crate::model::{Entry, Invalid};
use crate::{Allow, Host, System};

const KEYS: &[&str] = &[
    "version",
    "cores",
    "hosts",
    "clock_error",
    "margin",
    "allow",
    "tasks",
    "edges",
    "chains",
    "global_names",
    "ignore",
];

impl System {
    /// Reads a system file, deriving the periods that it leaves out.
    pub fn parse(document: &Document) -> Result<Self, Error> {
        let root = document.yaml()?;
        if matches!(root.value, Value::Null) {
            let error = document.error_at(1, "the file is empty");
            return Err(
                error.with_hint("a system file has `version`, `cores`, `tasks` and `edges`")
            );
        }
        check_version(document, &root)?;
        let top = Fields::new(document, &root, "the system".into(), KEYS)?;
        top.text("version")?.ok_or_else(|| top.missing("version", "1"))?;
        let mut system = Self {
            cores: top.count("cores", MAX_CORES)?.unwrap_or(0),
            hosts: hosts(&top)?,
            clock_error: top.span("clock_error")?.unwrap_or_default(),
            margin: top.span("margin")?.unwrap_or_default(),
            allow: allow(&top)?,
            global_names: match top.get("global_names").map(|node| &node.value) {
                Some(Value::List(names)) if names.is_empty() => Vec::new(),
                _ => top.ros_names("global_names", MAX_TASKS)?,
            },
            ignore: top.names("ignore", "[/bond, \"/debug/*\"]")?.unwrap_or_default(),
            ..Self::default()
        };
        if system.all_cores() == 0 {
            return Err(top.missing("cores", "2"));
        }
        let entries = tasks::entries(&top)?;
        let names = Names::new(entries.iter().map(|&(name, _)| name));
        tasks::read(&mut system, &entries, &names)?;
        let edge_fields = edges::read(&mut system, &top, &names)?;

        let mut system = system.resolve().map_err(|Invalid { entry, key, cause, hint }| {
            let fields = match entry {
                Entry::Task(task) => &entries[task].1,
                Entry::Edge(edge) => &edge_fields[edge],
            };
            fields.fault(key, cause, hint)
        })?;
        system.chains = chains::read(&system, &top, &names)?;
        Ok(system)
    }
}

impl FromStr for System {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Self::parse(&Document::from_bytes("system", text.as_bytes())?)
    }
}

/// Comes before all else, since a later version may have keys that this one does not know.
fn check_version(document: &Document, root: &Node) -> Result<(), Error> {
    let Some(node) = root.get("version") else { return Ok(()) };
    match node.scalar() {
        Some(version) if version != "1" => Err(document
            .error_in(node, format!("version `{version}` is not known"))
            .with_hint("this release reads `version: 1`")),
        _ => Ok(()),
    }
}

fn hosts(top: &Fields) -> Result<Vec<Host>, Error> {
    let entries = match top.get("hosts").map(|node| &node.value) {
        None => return Ok(Vec::new()),
        Some(Value::Map(entries)) if entries.len() <= MAX_HOSTS => entries,
        Some(_) => {
            let cause = format!("`hosts` must map up to {MAX_HOSTS} names to their cores");
            return Err(top.fault("hosts", cause, "for example, `front: {cores: 4}`"));
        }
    };
    let host = |entry| {
        let (name, fields) = top.named_entry(entry, "host", &["cores"])?;
        let cores =
            fields.count("cores", MAX_CORES)?.ok_or_else(|| fields.missing("cores", "2"))?;
        Ok(Host { name: name.to_owned(), cores })
    };
    entries.iter().map(host).collect()
}

fn allow(top: &Fields) -> Result<Allow, Error> {
    let words = top.names("allow", "[priorities]")?.unwrap_or_default();
    if let Some(word) = words.iter().find(|word| !Allow::WORDS.contains(&word.as_str())) {
        let cause = format!("`allow` cannot have `{word}`");
        return Err(top.fault("allow", cause, did_you_mean(word, Allow::WORDS)));
    }
    let [priorities, uneven_periods] = Allow::WORDS.map(|word| words.iter().any(|own| own == word));
    Ok(Allow { priorities, uneven_periods })
}
