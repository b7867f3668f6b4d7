//! The state that launch carries from one action to the next.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::rc::Rc;

use crate::graph::Parameter;
use crate::limits::Budget;
use crate::outcome::{Outcome, Stop};
use crate::subprocess::Permission;
use crate::undoable::Undoable;

/// Launch configurations, by name. A value that is unknown spoils only what uses it.
pub type Configurations = BTreeMap<String, Outcome<String>>;
/// Changes to this process's environment. `None` unsets a variable.
pub type Environment = BTreeMap<String, Option<String>>;
pub type Remap = (String, String);

/// A group copies launch's configurations, but not the lists among them. So once a list exists,
/// what a group appends to it outlives the group.
#[derive(Clone)]
pub struct SharedList<T>(Option<Rc<RefCell<Vec<T>>>>);

impl<T: Clone> SharedList<T> {
    pub fn push(&mut self, item: T) {
        self.0.get_or_insert_default().borrow_mut().push(item);
    }

    pub fn read<R>(&self, reader: impl FnOnce(&[T]) -> R) -> R {
        match &self.0 {
            Some(list) => reader(&list.borrow()),
            None => reader(&[]),
        }
    }
}

impl<T> Default for SharedList<T> {
    fn default() -> Self {
        Self(None)
    }
}

/// Two are equal if they are the same list.
impl<T> PartialEq for SharedList<T> {
    fn eq(&self, other: &Self) -> bool {
        self.0.as_ref().map(Rc::as_ptr) == other.0.as_ref().map(Rc::as_ptr)
    }
}

/// What `set_remap` and `set_parameter` give to every later node.
#[derive(Clone, Default, PartialEq)]
pub struct Lists {
    pub remaps: SharedList<Remap>,
    pub parameters: SharedList<Parameter>,
}

/// A state that the scope can go back to.
#[derive(PartialEq)]
pub struct Checkpoint {
    configurations: usize,
    environment: usize,
    lists: Lists,
}

/// A copy of the launch configurations, as a timer takes one.
pub struct Snapshot {
    pub configurations: Configurations,
    pub lists: Lists,
}

/// A timer's actions see the configurations of its start. In Humble they see those of its end.
pub struct TimerViews {
    pub at_start: Snapshot,
    pub at_end: Rc<Snapshot>,
}

#[derive(Default)]
pub struct Scope {
    pub configurations: Undoable<Outcome<String>>,
    pub environment: Undoable<Option<String>>,
    pub lists: Lists,
    /// The file that was included last. Humble and Jazzy do not forget it when it ends.
    pub last_file: PathBuf,
    /// Present while a timer's actions run.
    pub timer: Option<TimerViews>,
    /// Whether an action was left out that might have set an argument or a variable.
    pub is_incomplete: bool,
    pub python: Permission,
    pub budget: Budget,
    /// Warnings about the action that is running.
    warnings: RefCell<Vec<String>>,
}

impl Scope {
    /// The configuration in which `launch_ros` keeps the pushed namespace.
    pub const NAMESPACE: &str = "ros_namespace";

    pub fn configuration(&self, name: &str) -> Outcome<Option<String>> {
        let value = self.configurations.values().get(name);
        self.budget.count_value(value.map_or(0, length))?;
        if let Some(TimerViews { at_start, at_end }) = &self.timer
            && value == at_start.configurations.get(name)
            && value != at_end.configurations.get(name)
        {
            self.warn_of_timer(&format!("`{name}` has another value"));
        }
        value.cloned().transpose()
    }

    /// An environment variable, as a process that is launched here would see it.
    pub fn variable(&self, name: &str) -> Option<String> {
        match self.environment.values().get(name) {
            Some(changed) => changed.clone(),
            None => std::env::var(name).ok(),
        }
    }

    /// For a name that has no value. That is a fault only if nothing left out can have set it.
    pub fn not_set(&self, what: &str) -> Stop {
        if self.is_incomplete {
            Stop::Unknown(format!("{what} is not set, unless by a part that was left out"))
        } else {
            Stop::Invalid(format!("{what} is not set"))
        }
    }

    pub fn copy_environment(&self) -> Outcome<Environment> {
        for (name, value) in self.environment.values() {
            self.budget.count_value(name.len() + value.as_ref().map_or(0, String::len))?;
        }
        Ok(self.environment.values().clone())
    }

    pub fn copy_lists(&self) -> Outcome<(Vec<Remap>, Vec<Parameter>)> {
        if self.timer.as_ref().is_some_and(|timer| timer.at_start.lists != timer.at_end.lists) {
            self.warn_of_timer("other remaps or parameters are set");
        }
        let remaps = self.lists.remaps.read(<[_]>::to_vec);
        for (from, to) in &remaps {
            self.budget.count_value(from.len() + to.len())?;
        }
        let parameters = self.lists.parameters.read(<[_]>::to_vec);
        for parameter in &parameters {
            self.budget.count_value(match parameter {
                Parameter::Value { name, value } => name.len() + value.len(),
                Parameter::File { file } => file.len(),
            })?;
        }
        Ok((remaps, parameters))
    }

    pub fn snapshot(&self) -> Outcome<Snapshot> {
        let configurations = self.configurations.values();
        for (name, value) in configurations {
            self.budget.count_value(name.len() + length(value))?;
        }
        Ok(Snapshot { configurations: configurations.clone(), lists: self.lists.clone() })
    }

    pub fn checkpoint(&self) -> Checkpoint {
        Checkpoint {
            configurations: self.configurations.revision(),
            environment: self.environment.revision(),
            lists: self.lists.clone(),
        }
    }

    pub fn restore(&mut self, checkpoint: Checkpoint) {
        self.configurations.undo_to(checkpoint.configurations);
        self.environment.undo_to(checkpoint.environment);
        self.lists = checkpoint.lists;
    }

    pub fn warn(&self, what: String) {
        self.warnings.borrow_mut().push(what);
    }

    /// Warns of an unknown detail, and gives an empty value in its place.
    pub fn or_left_out<T: Default>(&self, what: &str, detail: Outcome<T>) -> Outcome<T> {
        if let Err(Stop::Unknown(why)) = &detail {
            self.warn(format!("{what} left out: {why}"));
            return Ok(T::default());
        }
        detail
    }

    pub fn take_warnings(&self) -> Vec<String> {
        self.warnings.take()
    }

    fn warn_of_timer(&self, difference: &str) {
        self.warn(format!("{difference} when the timer ends, which is what Humble's launch uses"));
    }
}

fn length(value: &Outcome<String>) -> usize {
    match value {
        Ok(text) | Err(Stop::Unknown(text) | Stop::Invalid(text)) => text.len(),
        Err(Stop::Located(_)) => 0,
    }
}
