//! Reads the actions that start nodes, in a process or in a container, and other processes.
//!
//! A detail that is unknown does not lose the node: it is left out, with a warning.

use crate::attributes::Attributes;
use crate::element::Element;
use crate::graph::{Node, Parameter};
use crate::outcome::{Outcome, Stop, defer_unknown};
use crate::scope::{Environment, Remap, Scope};
use crate::{command_line, names, parameters, renaming};

/// The nodes that an action starts. A container comes before the nodes that it loads.
pub fn read(scope: &Scope, action: &Element) -> Outcome<Vec<Node>> {
    let mut nodes = Vec::new();
    let container = if action.tag == "load_composable_node" {
        Attributes::new(scope, action).required("target")?
    } else {
        let process = process(scope, action)?;
        let namespace = process.namespace.as_deref();
        let name = process.name.as_deref().map(|name| names::qualify(namespace, name));
        nodes.push(process);
        name.unwrap_or_default()
    };
    for tag in ["composable_node", "composable_lifecycle_node"] {
        for child in action.children_named(tag) {
            let node = composable_node(scope, child, &container);
            nodes.extend(scope.or_left_out("a composable node", node)?);
        }
    }
    for node in &mut nodes {
        for warning in renaming::apply(node)? {
            scope.warn(warning);
        }
    }
    Ok(nodes)
}

/// The command line of a process that is not a node.
pub fn executable(scope: &Scope, element: &Element) -> Outcome<Vec<String>> {
    check_settings(scope, element)?;
    for variable in element.children_named("env") {
        Attributes::new(scope, variable).check(&["name", "value"])?;
    }
    let mut words = scope.or_left_out("the prefix", prefix(scope, element))?;
    words.extend(Attributes::new(scope, element).words("cmd")?);
    Ok(words)
}

/// The graph does not show these settings of a process, but launch fails on a bad one.
fn check_settings(scope: &Scope, element: &Element) -> Outcome<()> {
    const OUTPUTS: [&str; 5] = ["screen", "log", "both", "own_log", "full"];
    let attributes = Attributes::new(scope, element);
    attributes.check(&["cwd", "exec_name"])?;
    drop(defer_unknown(attributes.flag("respawn", false))?);
    match defer_unknown(attributes.optional("output"))? {
        Ok(Some(output)) if !OUTPUTS.contains(&output.as_str()) => {
            let outputs = OUTPUTS.join(", ");
            Err(Stop::Invalid(format!("`output` is `{output}`, but must be one of {outputs}")))
        }
        _ => Ok(()),
    }
}

fn process(scope: &Scope, element: &Element) -> Outcome<Node> {
    check_settings(scope, element)?;
    let (remaps, mut parameters) = scope.copy_lists()?;
    parameters::print_for_process(&mut parameters, scope);
    let node = node(scope, element, "exec", (remaps, parameters))?;
    let arguments = arguments(scope, element)?;
    let prefix = scope.or_left_out("the prefix", prefix(scope, element))?;
    let environment = environment(scope, element)?;
    Ok(Node { arguments, prefix, environment, ..node })
}

/// It takes the namespace of the scope, not that of its container.
fn composable_node(scope: &Scope, element: &Element, container: &str) -> Outcome<Option<Node>> {
    if !Attributes::new(scope, element).is_enabled()? {
        return Ok(None);
    }
    if element.value("name").is_none() {
        let tag = &element.tag;
        scope.warn(format!("Humble and Jazzy refuse a `{tag}` without `name`, which may be empty"));
    }
    for extra in element.children_named("extra_arg") {
        Attributes::new(scope, extra).check(&["name", "value"])?;
    }
    scope.budget.count_value(container.len())?;
    let node = node(scope, element, "plugin", scope.copy_lists()?)?;
    parameters::check_files_exist(&node, scope);
    Ok(Some(Node { container: Some(container.into()), ..node }))
}

fn arguments(scope: &Scope, element: &Element) -> Outcome<Vec<String>> {
    let attributes = Attributes::new(scope, element);
    let mut arguments = scope.or_left_out("arguments", attributes.words("args"))?;
    if element.attribute("ros_args").is_some() {
        arguments.push("--ros-args".into());
        arguments.extend(scope.or_left_out("arguments", attributes.words("ros_args"))?);
    }
    Ok(arguments)
}

/// The node's own `launch-prefix`, or else the launch configuration of that name.
fn prefix(scope: &Scope, element: &Element) -> Outcome<Vec<String>> {
    if let Some(own) = Attributes::new(scope, element).optional("launch-prefix")? {
        return command_line::split(&own);
    }
    let Some(shared) = scope.configuration("launch-prefix")? else { return Ok(Vec::new()) };
    if scope.configuration("launch-prefix-filter")?.is_some_and(|filter| !filter.is_empty()) {
        return Err(Stop::Unknown("`launch-prefix-filter` is not evaluated".into()));
    }
    command_line::split(&shared)
}

fn environment(scope: &Scope, element: &Element) -> Outcome<Environment> {
    let mut environment = scope.copy_environment()?;
    for variable in element.children_named("env") {
        let attributes = Attributes::new(scope, variable);
        let value = scope.or_left_out("a variable", attributes.required("value").map(Some))?;
        environment.insert(attributes.required("name")?, value);
    }
    Ok(environment)
}

/// What a process and a composable node have in common. Its name is not yet qualified.
fn node(
    scope: &Scope,
    element: &Element,
    executable_key: &str,
    inherited: (Vec<Remap>, Vec<Parameter>),
) -> Outcome<Node> {
    let attributes = Attributes::new(scope, element);
    let outer_namespace = scope.configuration(Scope::NAMESPACE)?;
    let own_namespace = attributes.optional("namespace")?;
    let namespace = names::nest(outer_namespace.as_deref(), own_namespace.as_deref());
    let name = scope.or_left_out("the name", attributes.optional("name"))?;
    let package = attributes.optional("pkg")?;
    let executable = scope.or_left_out("the executable", attributes.required(executable_key))?;

    let (mut remaps, mut parameters) = inherited;
    for child in element.children_named("remap") {
        let remap = Attributes::new(scope, child).remap();
        remaps.extend(scope.or_left_out("a remap", remap.map(Some))?);
    }
    for child in element.children_named("param") {
        let own = parameters::flatten(scope, child, "");
        parameters.extend(scope.or_left_out("a parameter", own)?);
    }
    Ok(Node { name, namespace, package, executable, remaps, parameters, ..Node::default() })
}
