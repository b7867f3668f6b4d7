//! The actions that start nodes.

use std::cell::RefCell;

use freshness_document::did_you_mean;

use crate::element::Element;
use crate::scope::{Outcome, Scope, Stop};
use crate::substitution::Attributes;
use crate::{Node, Parameter, names};

const PROCESS_ATTRIBUTES: &[&str] = &[
    "pkg",
    "exec",
    "name",
    "namespace",
    "args",
    "ros_args",
    "exec_name",
    "launch-prefix",
    "output",
    "cwd",
    "on_exit",
    "respawn",
    "respawn_delay",
    "respawn_max_retries",
    "sigkill_timeout",
    "sigterm_timeout",
    "shell",
    "emulate_tty",
    "autostart",
    "if",
    "unless",
];

/// Reads nodes. A detail that is unknown does not lose the node: it is left out, and noted.
pub struct NodeReader<'a> {
    pub scope: &'a Scope,
    pub left_out: RefCell<Vec<String>>,
}

impl NodeReader<'_> {
    fn on<'a>(&'a self, element: &'a Element) -> Attributes<'a> {
        Attributes { scope: self.scope, element }
    }

    fn detail<T: Default>(&self, what: &str, outcome: Outcome<T>) -> Outcome<T> {
        if let Err(Stop::Unknown(why)) = &outcome {
            self.left_out.borrow_mut().push(format!("{what} left out: {why}"));
            return Ok(T::default());
        }
        outcome
    }

    /// A `node` or `node_container`, and then what the container loads.
    pub fn process(&self, element: &Element) -> Outcome<Vec<Node>> {
        if let Some(unknown) =
            element.attribute_names().find(|name| !PROCESS_ATTRIBUTES.contains(name))
        {
            let error = element.error(format!("`{}` has no attribute `{unknown}`", element.tag));
            return Err(error
                .with_hint(did_you_mean(unknown, PROCESS_ATTRIBUTES.iter().copied()))
                .into());
        }
        let attributes = self.on(element);
        let mut arguments = self.detail("arguments", attributes.words("args"))?;
        if element.attribute("ros_args").is_some() {
            arguments.push("--ros-args".into());
            arguments.extend(self.detail("arguments", attributes.words("ros_args"))?);
        }
        let mut node = self.node(element, "exec", &arguments)?;
        let prefix = match self.detail("the prefix", attributes.optional("launch-prefix"))? {
            None => self.detail("the prefix", self.scope.configuration("launch-prefix"))?,
            own => own,
        };
        node.prefix = prefix.and_then(|prefix| shlex::split(&prefix)).unwrap_or_default();
        node.arguments = arguments;
        node.environment = self.scope.environment.clone();
        for variable in element.all("env").map(|it| self.on(it)) {
            let value = self.detail("a variable", variable.required("value").map(Some))?;
            node.environment.insert(variable.required("name")?, value);
        }
        let container = node.name.clone().unwrap_or_default();
        Ok([node].into_iter().chain(self.composables(element, &container)?).collect())
    }

    /// They take the namespace of the scope, not that of their container.
    pub fn composables(&self, element: &Element, container: &str) -> Outcome<Vec<Node>> {
        let mut nodes = Vec::new();
        for child in element.all("composable_node") {
            if self.detail("a composable node", self.on(child).is_enabled())? {
                nodes.push(Node {
                    container: Some(container.into()),
                    ..self.node(child, "plugin", &[])?
                });
            }
        }
        Ok(nodes)
    }

    fn node(&self, element: &Element, executable_key: &str, arguments: &[String]) -> Outcome<Node> {
        let attributes = self.on(element);
        // rcl obeys the first rule, and a node's own arguments come before launch's.
        let rule = |prefix: &str| {
            arguments.iter().find_map(|word| Some(word.strip_prefix(prefix)?.to_owned()))
        };
        let base = self.scope.configuration(Scope::NAMESPACE)?;
        let namespace = rule("__ns:=")
            .or(names::nest(base.as_deref(), attributes.optional("namespace")?.as_deref()));
        let name = rule("__node:=").or(self.detail("the name", attributes.optional("name"))?);
        if let Some(bad) = name.as_ref().filter(|name| !names::is_token(name)) {
            return Err(Stop::Invalid(format!("`{bad}` is not a valid node name")));
        }
        if let Some(bad) = namespace.as_ref().filter(|namespace| !names::is_namespace(namespace)) {
            return Err(Stop::Invalid(format!("`{bad}` is not a valid namespace")));
        }
        let mut node = Node {
            name: name.map(|name| names::qualify(namespace.as_deref(), &name)),
            remaps: self.scope.remaps.items(),
            namespace,
            package: attributes.optional("pkg")?,
            executable: self.detail("the executable", attributes.required(executable_key))?,
            parameters: self.scope.parameters.items(),
            ..Node::default()
        };
        for remap in element.all("remap").map(|it| self.on(it)) {
            let pair =
                remap.required("from").and_then(|from| Ok(Some((from, remap.required("to")?))));
            node.remaps.extend(self.detail("a remap", pair)?);
        }
        for parameter in element.all("param") {
            node.parameters.extend(self.detail("a parameter", self.parameters(parameter, ""))?);
        }
        Ok(node)
    }

    fn parameters(&self, element: &Element, prefix: &str) -> Outcome<Vec<Parameter>> {
        let attributes = self.on(element);
        if let Some(file) = attributes.optional("from")? {
            return Ok(vec![Parameter::File { file }]);
        }
        let name = format!("{prefix}{}", attributes.required("name")?);
        if element.all("param").next().is_some() {
            let nested =
                element.all("param").map(|child| self.parameters(child, &format!("{name}.")));
            return Ok(nested.collect::<Outcome<Vec<_>>>()?.concat());
        }
        let is_text = matches!(element.attribute("type"), Some("str" | "list_of_str"));
        let as_yaml =
            |text: String| if is_text { serde_json::Value::from(text).to_string() } else { text };
        let value = match (element.attribute("value-sep"), element.attribute("value")) {
            (Some(separator), Some(list)) => {
                let items = list.split(separator).map(|item| attributes.expand(item).map(as_yaml));
                format!("[{}]", items.collect::<Outcome<Vec<_>>>()?.join(", "))
            }
            _ => as_yaml(attributes.required("value")?),
        };
        Ok(vec![Parameter::Value { name, value }])
    }
}
