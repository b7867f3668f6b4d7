//! One system file for every robot of a fleet.

use super::system::System;
use super::task::Trigger;

impl System {
    /// The same robot with its nodes and topics under a namespace, such as `/robot1`.
    ///
    /// A name stays as it is if it is there already, or is one of [`System::global_names`] or under
    /// one. Tasks and chains keep their names.
    pub fn in_namespace(mut self, namespace: &str) -> Self {
        let namespace = match namespace.trim_matches('/') {
            "" => return self,
            name => format!("/{name}"),
        };
        let place = |name: &mut String| {
            let is_global = self.global_names.iter().any(|top| name == top || is_under(name, top));
            if !is_global && !is_under(name, &namespace) {
                name.insert_str(0, &namespace);
            }
        };
        let is_node = |name: &String| self.tasks.iter().any(|task| task.node == *name);
        self.executors.iter_mut().filter(|name| is_node(name)).for_each(place);
        for task in &mut self.tasks {
            place(&mut task.node);
            task.output.iter_mut().for_each(place);
            if let Trigger::Data { topics, .. } = &mut task.trigger {
                topics.iter_mut().for_each(place);
            }
        }
        self.edges.iter_mut().filter_map(|edge| edge.topic.as_mut()).for_each(place);
        self
    }
}

fn is_under(name: &str, namespace: &str) -> bool {
    name.strip_prefix(namespace).is_some_and(|rest| rest.starts_with('/'))
}
