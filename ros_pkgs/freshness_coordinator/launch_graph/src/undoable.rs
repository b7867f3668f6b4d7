//! A map whose changes can be undone, so that a group costs what it changes and not a full copy.

use std::collections::BTreeMap;

pub struct Undoable<V> {
    values: BTreeMap<String, V>,
    history: Vec<Before<V>>,
}

/// What a change has replaced.
enum Before<V> {
    One(String, Option<V>),
    All(BTreeMap<String, V>),
}

impl<V> Default for Undoable<V> {
    fn default() -> Self {
        Self { values: BTreeMap::new(), history: Vec::new() }
    }
}

impl<V: PartialEq> Undoable<V> {
    pub fn values(&self) -> &BTreeMap<String, V> {
        &self.values
    }

    /// Counts the changes that are in force. Setting what is already set is no change.
    pub fn revision(&self) -> usize {
        self.history.len()
    }

    pub fn set(&mut self, name: String, value: V) {
        if self.values.get(&name) != Some(&value) {
            let old = self.values.insert(name.clone(), value);
            self.history.push(Before::One(name, old));
        }
    }

    pub fn replace_all(&mut self, values: BTreeMap<String, V>) {
        if self.values != values {
            self.history.push(Before::All(std::mem::replace(&mut self.values, values)));
        }
    }

    pub fn undo_to(&mut self, revision: usize) {
        for before in self.history.drain(revision..).rev() {
            match before {
                Before::One(name, Some(value)) => drop(self.values.insert(name, value)),
                Before::One(name, None) => drop(self.values.remove(&name)),
                Before::All(values) => self.values = values,
            }
        }
    }
}
