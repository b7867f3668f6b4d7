//! The state that launch carries from one action to the next.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use crate::Parameter;
use crate::subprocess::TimeLimit;

/// Why a value or an action has no result.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Stop {
    /// Launch would fail here too.
    Invalid(String),
    /// Launch may succeed, but the outcome cannot be known without launching.
    Unknown(String),
    /// A fault that already names its file and line.
    Located(Box<crate::Error>),
}

pub type Outcome<T> = Result<T, Stop>;

impl From<crate::Error> for Stop {
    fn from(error: crate::Error) -> Self {
        Self::Located(Box::new(error))
    }
}

/// A group copies launch's configurations, but not the lists among them. So once a list exists,
/// what a group appends to it outlives the group.
#[derive(Clone)]
pub struct SharedList<T>(Option<Rc<RefCell<Vec<T>>>>);

impl<T: Clone> SharedList<T> {
    pub fn push(&mut self, item: T) {
        self.0.get_or_insert_default().borrow_mut().push(item);
    }

    pub fn items(&self) -> Vec<T> {
        self.0.as_ref().map(|list| list.borrow().clone()).unwrap_or_default()
    }
}

impl<T> Default for SharedList<T> {
    fn default() -> Self {
        Self(None)
    }
}

#[derive(Clone, Default)]
pub struct Scope {
    /// A value that is unknown spoils only what uses it.
    pub configurations: BTreeMap<String, Outcome<String>>,
    pub remaps: SharedList<(String, String)>,
    pub parameters: SharedList<Parameter>,
    /// Changes to this process's environment.
    pub environment: BTreeMap<String, Option<String>>,
    /// For running Python, if that may be run at all.
    pub time_limit: Option<TimeLimit>,
}

impl Scope {
    pub const NAMESPACE: &str = "ros_namespace";

    pub fn configuration(&self, name: &str) -> Outcome<Option<String>> {
        self.configurations.get(name).cloned().transpose()
    }

    pub fn variable(&self, name: &str) -> Option<String> {
        self.environment.get(name).cloned().unwrap_or_else(|| std::env::var(name).ok())
    }
}
