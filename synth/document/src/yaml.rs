//! A YAML tree whose nodes can be traced to their lines. Only this module touches `serde_yaml`.
//!
//! `serde_yaml` gives a position only with an error. So each node keeps its rank in reading
//! order, and its line is found, when needed, by reading again and failing at that rank.
//! That is too slow for many nodes, so most texts also keep their [`Node::offset`].

use std::cell::{Cell, RefCell};
use std::collections::{HashMap, HashSet};
use std::fmt;
use std::ops::Range;

use serde::de::{self, DeserializeSeed, MapAccess, SeqAccess, Visitor};

use crate::{Document, Error, MAX_BYTES};

/// The deepest nesting of lists and mappings.
pub const MAX_DEPTH: usize = 64;
/// The most keys and values, once aliases are expanded.
pub const MAX_NODES: usize = 1_000_000;

/// A value and its place in the document.
#[derive(Clone, Debug)]
pub struct Node {
    /// With aliases and merge keys resolved.
    pub value: Value,
    rank: usize,
    offset: Option<usize>,
}

/// What a node holds.
#[derive(Clone, Debug)]
#[allow(missing_docs)]
pub enum Value {
    Null,
    Bool(bool),
    /// As Rust prints it, so a float keeps its point.
    Number(String),
    Text(String),
    List(Vec<Node>),
    /// In the order written. Every key is [`Value::Text`].
    Map(Vec<(Node, Node)>),
}

impl Node {
    /// A scalar as text.
    pub fn scalar(&self) -> Option<&str> {
        match &self.value {
            Value::Bool(flag) => Some(if *flag { "true" } else { "false" }),
            Value::Number(text) | Value::Text(text) => Some(text),
            Value::Null | Value::List(_) | Value::Map(_) => None,
        }
    }

    /// The byte at which a key or a text starts, after its quote if it has one. Absent for
    /// other values, and for a text with escapes or of several lines.
    pub fn offset(&self) -> Option<usize> {
        self.offset
    }

    /// The value of a mapping's key.
    pub fn get(&self, key: &str) -> Option<&Node> {
        let Value::Map(entries) = &self.value else { return None };
        entries.iter().find(|(name, _)| name.scalar() == Some(key)).map(|(_, value)| value)
    }
}

impl Document {
    /// Parses the text as one YAML document. A repeated key is an error.
    pub fn yaml(&self) -> Result<Node, Error> {
        self.parse(&Reading::of(self.text(), RepeatedKey::IsRefused))
    }

    /// The same, for a file that Python reads too. A repeated key takes its last value. A number
    /// stays text as it is written, since Python's rules for numbers are other than ours.
    pub fn yaml_for_python(&self) -> Result<Node, Error> {
        let first = Reading::of(self.text(), RepeatedKey::TakesLastValue);
        let root = self.parse(&first)?;
        let ranks_as_text = first.ranks_of_numbers.take();
        if ranks_as_text.is_empty() {
            return Ok(root);
        }
        let second = Reading::of(self.text(), RepeatedKey::TakesLastValue);
        self.parse(&Reading { ranks_as_text, ..second })
    }

    fn parse(&self, reading: &Reading) -> Result<Node, Error> {
        if let Some(line) = line_of_runaway_nesting(self.text()) {
            return Err(self.error_at(line, too_deep()));
        }
        reading.run(self.text()).map_err(|error| self.explain(&error, reading.fault.take()))
    }

    /// An error at the line of one of this document's nodes.
    pub fn error_in(&self, node: &Node, cause: impl Into<String>) -> Error {
        let whole = Reading::of(self.text(), RepeatedKey::TakesLastValue);
        let reading = Reading { stop_at: Some(node.rank), ..whole };
        match reading.run(self.text()).err().and_then(|error| error.location()) {
            Some(location) => self.error_at(location.line(), cause),
            None => Error::new(self.name(), cause),
        }
    }

    fn explain(&self, error: &serde_yaml::Error, fault: Option<Fault>) -> Error {
        let said = error.to_string();
        if said.contains("more than one document") {
            return self.second_document();
        }
        let (cause, hint) = match fault {
            Some(Fault { cause, hint }) => (cause, hint),
            None if said.contains("repetition limit") => (too_large(), None),
            None => (format!("not valid YAML: {said}"), None),
        };
        let mut error = match error.location() {
            Some(location) => self.error_at(location.line(), cause),
            None => Error::new(self.name(), cause),
        };
        error.hint = hint.or(self.whitespace_hint(&error)).map(String::from);
        error
    }

    /// Names a likely cause that cannot be seen in an editor.
    fn whitespace_hint(&self, error: &Error) -> Option<&'static str> {
        if error.quoted.as_ref().is_some_and(|line| line.starts_with('\t')) {
            Some("indent with spaces, not tabs")
        } else if self.text().contains('\u{a0}') {
            Some("the file has a no-break space, which YAML does not take for a space")
        } else {
            None
        }
    }

    /// Either a `---` begins one, or bad indentation has ended the first too soon.
    fn second_document(&self) -> Error {
        if let Some(second) = serde_yaml::Deserializer::from_str(self.text()).nth(1)
            && let Err(error) = <de::IgnoredAny as serde::Deserialize>::deserialize(second)
            && error.location().is_some()
        {
            return self.explain(&error, None);
        }
        let markers = self.text().lines().zip(1..).filter(|(line, _)| line.starts_with("---"));
        let line = markers.last().map_or(1, |(_, number)| number);
        self.error_at(line, "the file holds more than one YAML document")
    }
}

fn too_deep() -> String {
    format!("is nested deeper than the limit of {MAX_DEPTH} levels")
}

fn too_large() -> String {
    format!(
        "is over the limit of {MAX_NODES} values or {} MiB once its aliases are expanded",
        MAX_BYTES >> 20
    )
}

/// The parser takes quadratic time over open brackets, before any of our limits applies.
/// This count also sees brackets in quotes, so it stops only far past the real limit.
fn line_of_runaway_nesting(text: &str) -> Option<usize> {
    let mut depth = 0_usize;
    for (line, number) in text.lines().zip(1..) {
        if line.trim_start().starts_with('#') {
            continue;
        }
        for byte in line.bytes() {
            match byte {
                b'[' | b'{' => depth += 1,
                b']' | b'}' => depth = depth.saturating_sub(1),
                _ => {}
            }
            if depth > 8 * MAX_DEPTH {
                return Some(number);
            }
        }
    }
    None
}

/// An error of our own, kept aside since `serde_yaml` would carry only its text.
struct Fault {
    cause: String,
    hint: Option<&'static str>,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum RepeatedKey {
    #[default]
    IsRefused,
    TakesLastValue,
}

/// One pass over the text, and how much it has read so far.
#[derive(Default)]
struct Reading {
    repeated_key: RepeatedKey,
    /// Where the text is in memory, to tell the offset of a part that the parser lends.
    addresses: Range<usize>,
    nodes: Cell<usize>,
    bytes: Cell<usize>,
    stop_at: Option<usize>,
    /// The parser gives a number's text only if asked beforehand, so that takes a second pass.
    ranks_of_numbers: RefCell<Vec<usize>>,
    ranks_as_text: Vec<usize>,
    fault: Cell<Option<Fault>>,
}

impl Reading {
    fn of(text: &str, repeated_key: RepeatedKey) -> Self {
        let start = text.as_ptr().addr();
        Self { repeated_key, addresses: start..start + text.len(), ..Self::default() }
    }

    fn offset_of(&self, part: &str) -> Option<usize> {
        let address = part.as_ptr().addr();
        self.addresses.contains(&address).then(|| address - self.addresses.start)
    }

    fn run(&self, text: &str) -> Result<Node, serde_yaml::Error> {
        Seed { reading: self, depth: 0, keys: None }
            .deserialize(serde_yaml::Deserializer::from_str(text))
    }

    fn fail<E: de::Error>(&self, cause: String, hint: Option<&'static str>) -> E {
        let error = E::custom(&cause);
        self.fault.set(Some(Fault { cause, hint }));
        error
    }
}

/// Reads one node. With `keys`, the node is a key of a mapping that already has those.
struct Seed<'a> {
    reading: &'a Reading,
    depth: usize,
    keys: Option<&'a mut HashSet<String>>,
}

impl<'a> Seed<'a> {
    fn next_rank<E: de::Error>(&self) -> Result<usize, E> {
        let reading = self.reading;
        let rank = reading.nodes.replace(reading.nodes.get() + 1);
        if reading.stop_at == Some(rank) {
            Err(E::custom("found"))
        } else if self.depth > MAX_DEPTH {
            Err(reading.fail(too_deep(), None))
        } else if rank >= MAX_NODES || reading.bytes.get() > MAX_BYTES {
            Err(reading.fail(too_large(), None))
        } else {
            Ok(rank)
        }
    }

    fn leaf<E: de::Error>(&self, value: Value) -> Result<Node, E> {
        Ok(Node { rank: self.next_rank()?, value, offset: None })
    }

    fn child(&self) -> Seed<'a> {
        Seed { reading: self.reading, depth: self.depth + 1, keys: None }
    }
}

impl<'de> DeserializeSeed<'de> for Seed<'_> {
    type Value = Node;

    fn deserialize<D: de::Deserializer<'de>>(self, input: D) -> Result<Node, D::Error> {
        let rank = self.reading.nodes.get();
        let is_text =
            self.keys.is_some() || self.reading.ranks_as_text.binary_search(&rank).is_ok();
        if is_text { input.deserialize_str(self) } else { input.deserialize_any(self) }
    }
}

macro_rules! visit_numbers {
    ($($method:ident: $type:ty),*) => {$(
        fn $method<E: de::Error>(self, number: $type) -> Result<Node, E> {
            self.reading.ranks_of_numbers.borrow_mut().push(self.reading.nodes.get());
            self.leaf(Value::Number(format!("{number:?}")))
        }
    )*};
}

impl<'de> Visitor<'de> for Seed<'_> {
    type Value = Node;

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(if self.keys.is_some() { "a plain key" } else { "a value without a tag" })
    }

    visit_numbers!(visit_i64: i64, visit_u64: u64, visit_i128: i128, visit_u128: u128, visit_f64: f64);

    fn visit_unit<E: de::Error>(self) -> Result<Node, E> {
        self.leaf(Value::Null)
    }

    fn visit_none<E: de::Error>(self) -> Result<Node, E> {
        self.leaf(Value::Null)
    }

    fn visit_bool<E: de::Error>(self, flag: bool) -> Result<Node, E> {
        self.leaf(Value::Bool(flag))
    }

    fn visit_str<E: de::Error>(mut self, text: &str) -> Result<Node, E> {
        self.reading.bytes.set(self.reading.bytes.get() + text.len());
        if let Some(keys) = &mut self.keys {
            let is_new = keys.insert(text.to_owned());
            if !is_new && self.reading.repeated_key == RepeatedKey::IsRefused {
                let hint = Some("remove or rename one of the two");
                return Err(self.reading.fail(format!("duplicate key `{text}`"), hint));
            }
        }
        let node = self.leaf(Value::Text(text.to_owned()))?;
        Ok(Node { offset: self.reading.offset_of(text), ..node })
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Node, A::Error> {
        let rank = self.next_rank()?;
        let mut items = Vec::new();
        while let Some(item) = list.next_element_seed(self.child())? {
            items.push(item);
        }
        Ok(Node { rank, value: Value::List(items), offset: None })
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Node, A::Error> {
        let rank = self.next_rank()?;
        let (mut entries, mut merged, mut keys) = (Vec::new(), Vec::new(), HashSet::new());
        while let Some(key) = map.next_key_seed(Seed { keys: Some(&mut keys), ..self.child() })? {
            let value = map.next_value_seed(self.child())?;
            match (key.scalar(), value) {
                (Some("<<"), Node { value: Value::List(sources), .. }) => merged.push(sources),
                (Some("<<"), source) => merged.push(vec![source]),
                (_, value) => entries.push((key, value)),
            }
        }
        if self.reading.repeated_key == RepeatedKey::TakesLastValue {
            entries = with_last_values(entries);
        }
        for source in merged.into_iter().rev().flatten() {
            let Value::Map(inherited) = source.value else {
                let hint = Some("write `<<: *anchor`");
                return Err(self.reading.fail("`<<` merges only mappings".into(), hint));
            };
            for (key, value) in inherited {
                let is_new = keys.insert(key.scalar().unwrap_or("").into());
                if is_new {
                    entries.push((key, value));
                }
            }
        }
        Ok(Node { rank, value: Value::Map(entries), offset: None })
    }
}

/// Each key once: in its first place, and with its last value.
fn with_last_values(entries: Vec<(Node, Node)>) -> Vec<(Node, Node)> {
    let mut places = HashMap::new();
    let mut unique = Vec::new();
    for entry in entries {
        let key = entry.0.scalar().unwrap_or_default().to_owned();
        let place = *places.entry(key).or_insert(unique.len());
        match unique.get_mut(place) {
            Some(earlier) => *earlier = entry,
            None => unique.push(entry),
        }
    }
    unique
}

#[cfg(test)]
mod tests {
    use super::*;

    fn document(text: &str) -> Document {
        Document::from_bytes("test.yaml", text.as_bytes()).unwrap()
    }

    #[test]
    fn own_keys_win_over_merged_ones_and_earlier_sources_over_later() {
        let text = "a: &a {x: 1, y: 1}\nb: &b {y: 2, z: 2}\nc: {<<: [*a, *b], x: 3}";
        let root = document(text).yaml().unwrap();
        let values = ["x", "y", "z"].map(|key| root.get("c").unwrap().get(key).unwrap().scalar());
        assert_eq!(values, [Some("3"), Some("1"), Some("2")]);
    }

    #[test]
    fn a_node_is_traced_to_its_line() {
        let document = document("# comment\na:\n  b: 1\n  c:\n    d: x\n");
        let root = document.yaml().unwrap();
        let node = root.get("a").unwrap().get("c").unwrap().get("d").unwrap();
        assert_eq!(document.error_in(node, "bad").line, Some(5));
    }

    #[test]
    fn a_repeated_key_is_refused_unless_its_last_value_is_asked_for() {
        let document = document("a: 1\nb: 2\na: 3\nc: 4\n");
        assert_eq!(document.yaml().unwrap_err().cause, "duplicate key `a`");
        let root = document.yaml_for_python().unwrap();
        assert_eq!(root.get("a").unwrap().scalar(), Some("3"));
        assert_eq!(document.error_in(root.get("c").unwrap(), "bad").line, Some(4));
    }

    #[test]
    fn a_number_stays_as_it_is_written_for_python() {
        let root = document("a: &n 1e3\nb: [0x1F]\nc: *n\nd: 1.50").yaml_for_python().unwrap();
        let texts = ["a", "c", "d"].map(|key| root.get(key).unwrap().scalar().unwrap());
        assert_eq!(texts, ["1e3", "1e3", "1.50"]);
    }

    #[test]
    fn a_text_knows_its_offset_unless_it_has_escapes() {
        let root = document("µ: one\nb: 'two'\nc: \"\\t\"").yaml().unwrap();
        let offsets = ["µ", "b", "c"].map(|key| root.get(key).unwrap().offset());
        assert_eq!(offsets, [Some(4), Some(12), None]);
    }

    #[test]
    fn an_alias_bomb_is_refused() {
        let mut text = String::from("l0: &l0 [x, x, x, x, x, x, x, x]\n");
        for level in 1..12 {
            text += &format!("l{level}: &l{level} [{}]\n", format!("*l{},", level - 1).repeat(8));
        }
        assert!(document(&text).yaml().unwrap_err().cause.contains("aliases"));
    }

    #[test]
    fn deep_nesting_is_refused() {
        for text in ["[".repeat(1 << 20), "- ".repeat(100), "&a [*a]".into()] {
            assert!(document(&text).yaml().unwrap_err().cause.contains("nested"));
        }
    }
}
