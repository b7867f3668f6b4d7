//! Reads the actions that start nodes: in a process of their own, or in a container.

use freshness_document::did_you_mean;

use crate::attributes::Attributes;
use crate::element::Element;
use crate::outcome::{Outcome, Stop};
use crate::scope::{Environment, Scope};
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
    scope: &'a Scope,
    /// A note on each such detail.
    pub left_out: Vec<String>,
}

impl<'a> NodeReader<'a> {
    pub fn new(scope: &'a Scope) -> Self {
        Self { scope, left_out: Vec::new() }
    }

    /// The nodes that an action starts. A container comes before the nodes that it loads.
    pub fn read(&mut self, action: &Element) -> Outcome<Vec<Node>> {
        if action.tag == "load_composable_node" {
            let container = Attributes::new(self.scope, action).required("target")?;
            return self.composable_nodes(action, &container);
        }
        let process = self.process(action)?;
        let loaded = self.composable_nodes(action, process.name.as_deref().unwrap_or_default())?;
        Ok([process].into_iter().chain(loaded).collect())
    }

    /// Notes an unknown detail, and gives an empty value in its place.
    fn or_left_out<T: Default>(&mut self, what: &str, detail: Outcome<T>) -> Outcome<T> {
        if let Err(Stop::Unknown(why)) = &detail {
            self.left_out.push(format!("{what} left out: {why}"));
            return Ok(T::default());
        }
        detail
    }

    fn process(&mut self, element: &Element) -> Outcome<Node> {
        check_attribute_names(element)?;
        let arguments = self.arguments(element)?;
        let node = self.node(element, "exec", &arguments)?;
        let prefix = self.prefix(element)?;
        let environment = self.environment(element)?;
        Ok(Node { arguments, prefix, environment, ..node })
    }

    /// They take the namespace of the scope, not that of their container.
    fn composable_nodes(&mut self, element: &Element, container: &str) -> Outcome<Vec<Node>> {
        let mut nodes = Vec::new();
        for child in element.children_named("composable_node") {
            let condition = Attributes::new(self.scope, child).is_enabled();
            let is_enabled = self.or_left_out("a composable node", condition)?;
            if is_enabled {
                let node = self.node(child, "plugin", &[])?;
                nodes.push(Node { container: Some(container.into()), ..node });
            }
        }
        Ok(nodes)
    }

    fn arguments(&mut self, element: &Element) -> Outcome<Vec<String>> {
        let attributes = Attributes::new(self.scope, element);
        let mut arguments = self.or_left_out("arguments", attributes.words("args"))?;
        if element.attribute("ros_args").is_some() {
            arguments.push("--ros-args".into());
            arguments.extend(self.or_left_out("arguments", attributes.words("ros_args"))?);
        }
        Ok(arguments)
    }

    /// The node's own `launch-prefix`, or else the launch configuration of that name.
    fn prefix(&mut self, element: &Element) -> Outcome<Vec<String>> {
        let own = Attributes::new(self.scope, element).optional("launch-prefix");
        let mut prefix = self.or_left_out("the prefix", own)?;
        if prefix.is_none() {
            prefix = self.or_left_out("the prefix", self.scope.configuration("launch-prefix"))?;
        }
        Ok(prefix.as_deref().and_then(shlex::split).unwrap_or_default())
    }

    fn environment(&mut self, element: &Element) -> Outcome<Environment> {
        let mut environment = self.scope.environment.clone();
        for variable in element.children_named("env") {
            let attributes = Attributes::new(self.scope, variable);
            let value = self.or_left_out("a variable", attributes.required("value").map(Some))?;
            environment.insert(attributes.required("name")?, value);
        }
        Ok(environment)
    }

    /// What a process and a composable node have in common.
    fn node(
        &mut self,
        element: &Element,
        executable_key: &str,
        arguments: &[String],
    ) -> Outcome<Node> {
        let attributes = Attributes::new(self.scope, element);
        let outer_namespace = self.scope.configuration(Scope::NAMESPACE)?;
        let own_namespace = attributes.optional("namespace")?;
        let launch_namespace = names::nest(outer_namespace.as_deref(), own_namespace.as_deref());
        let launch_name = self.or_left_out("the name", attributes.optional("name"))?;

        // rcl obeys the first rule, and a node's own arguments come before launch's.
        let namespace = first_rule(arguments, "__ns:=").or(launch_namespace);
        let name = first_rule(arguments, "__node:=").or(launch_name);
        check_names(name.as_deref(), namespace.as_deref())?;

        let package = attributes.optional("pkg")?;
        let executable = self.or_left_out("the executable", attributes.required(executable_key))?;
        let remaps = self.remaps(element)?;
        let parameters = self.parameters(element)?;
        let name = name.map(|name| names::qualify(namespace.as_deref(), &name));
        Ok(Node { name, namespace, package, executable, remaps, parameters, ..Node::default() })
    }

    fn remaps(&mut self, element: &Element) -> Outcome<Vec<(String, String)>> {
        let mut remaps = self.scope.remaps.items();
        for child in element.children_named("remap") {
            let remap = Attributes::new(self.scope, child).remap();
            remaps.extend(self.or_left_out("a remap", remap.map(Some))?);
        }
        Ok(remaps)
    }

    fn parameters(&mut self, element: &Element) -> Outcome<Vec<Parameter>> {
        let mut parameters = self.scope.parameters.items();
        for child in element.children_named("param") {
            let own = flatten_parameter(self.scope, child, "");
            parameters.extend(self.or_left_out("a parameter", own)?);
        }
        Ok(parameters)
    }
}

fn check_attribute_names(element: &Element) -> Outcome<()> {
    let Some(unknown) = element.attribute_names().find(|name| !PROCESS_ATTRIBUTES.contains(name))
    else {
        return Ok(());
    };
    let error = element.error(format!("`{}` has no attribute `{unknown}`", element.tag));
    let hint = did_you_mean(unknown, PROCESS_ATTRIBUTES.iter().copied());
    Err(error.with_hint(hint).into())
}

fn check_names(name: Option<&str>, namespace: Option<&str>) -> Outcome<()> {
    if let Some(name) = name
        && !names::is_token(name)
    {
        return Err(Stop::Invalid(format!("`{name}` is not a valid node name")));
    }
    if let Some(namespace) = namespace
        && !names::is_namespace(namespace)
    {
        return Err(Stop::Invalid(format!("`{namespace}` is not a valid namespace")));
    }
    Ok(())
}

/// The value of the first remap rule that starts with `prefix`.
fn first_rule(arguments: &[String], prefix: &str) -> Option<String> {
    arguments.iter().find_map(|word| word.strip_prefix(prefix)).map(str::to_owned)
}

/// A `param` is a file, a value, or a group of others, whose names it prefixes with its own.
fn flatten_parameter(scope: &Scope, element: &Element, prefix: &str) -> Outcome<Vec<Parameter>> {
    let attributes = Attributes::new(scope, element);
    if let Some(file) = attributes.optional("from")? {
        return Ok(vec![Parameter::File { file }]);
    }
    let name = format!("{prefix}{}", attributes.required("name")?);
    let is_group = element.children_named("param").next().is_some();
    if !is_group {
        return Ok(vec![Parameter::Value { name, value: value_as_yaml(scope, element)? }]);
    }
    let mut parameters = Vec::new();
    for child in element.children_named("param") {
        parameters.extend(flatten_parameter(scope, child, &format!("{name}."))?);
    }
    Ok(parameters)
}

fn value_as_yaml(scope: &Scope, parameter: &Element) -> Outcome<String> {
    let attributes = Attributes::new(scope, parameter);
    let is_text = matches!(parameter.attribute("type"), Some("str" | "list_of_str"));
    // A JSON string is also a quoted YAML one.
    let quote_if_text =
        |value: String| if is_text { serde_json::Value::from(value).to_string() } else { value };
    if let Some(separator) = parameter.attribute("value-sep")
        && let Some(list) = parameter.attribute("value")
    {
        let mut items = Vec::new();
        for item in list.split(separator) {
            items.push(quote_if_text(attributes.expand(item)?));
        }
        return Ok(format!("[{}]", items.join(", ")));
    }
    Ok(quote_if_text(attributes.required("value")?))
}
