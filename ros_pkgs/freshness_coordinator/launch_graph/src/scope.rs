//! The state that launch carries from one action to the next.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use crate::Parameter;
use crate::outcome::Outcome;
use crate::subprocess::Permission;

/// Launch configurations, by name. A value that is unknown spoils only what uses it.
pub type Configurations = BTreeMap<String, Outcome<String>>;
/// Changes to this process's environment. `None` unsets a variable.
pub type Environment = BTreeMap<String, Option<String>>;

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
    pub configurations: Configurations,
    pub remaps: SharedList<(String, String)>,
    pub parameters: SharedList<Parameter>,
    pub environment: Environment,
    pub python: Permission,
}

impl Scope {
    /// The configuration in which `launch_ros` keeps the pushed namespace.
    pub const NAMESPACE: &str = "ros_namespace";

    pub fn configuration(&self, name: &str) -> Outcome<Option<String>> {
        self.configurations.get(name).cloned().transpose()
    }

    /// An environment variable, as a process that is launched here would see it.
    pub fn variable(&self, name: &str) -> Option<String> {
        match self.environment.get(name) {
            Some(changed) => changed.clone(),
            None => std::env::var(name).ok(),
        }
    }
}
