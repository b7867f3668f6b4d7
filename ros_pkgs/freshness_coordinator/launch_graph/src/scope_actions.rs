//! The actions that only change the [`Scope`]: launch arguments, the namespace, remaps,
//! parameters and environment variables.

use std::path::{Path, PathBuf};

use crate::attributes::Attributes;
use crate::element::Element;
use crate::graph::Parameter;
use crate::outcome::{Outcome, Stop, defer_unknown};
use crate::scope::{Configurations, Environment, Lists, Scope};
use crate::{includes, names};

pub fn run(scope: &mut Scope, element: &Element) -> Outcome<()> {
    let attributes = Attributes::new(scope, element);
    match element.tag.as_str() {
        "arg" => declare_argument(scope, element)?,
        "let" => assign(scope, element)?,
        "reset" => reset(scope, element)?,
        "push_ros_namespace" | "push-ros-namespace" => {
            let namespace = defer_unknown(nested_namespace(scope, element))?;
            scope.configurations.set(Scope::NAMESPACE.into(), namespace);
        }
        "set_remap" => {
            let remap = attributes.remap()?;
            scope.lists.remaps.push(remap);
        }
        "set_parameter" => {
            let name = attributes.required("name")?;
            let value = attributes.required("value")?;
            scope.lists.parameters.push(Parameter::Value { name, value });
        }
        "set_parameters_from_file" => {
            let file = attributes.required("filename")?;
            if !Path::new(&file).is_file() {
                scope.warn(format!("launch will fail at the next node: there is no file {file}"));
            }
            scope.lists.parameters.push(Parameter::File { file });
        }
        "set_env" => {
            let name = attributes.required("name")?;
            let value = attributes.required("value")?;
            scope.environment.set(name, Some(value));
        }
        "unset_env" => {
            let name = attributes.required("name")?;
            scope.environment.set(name, None);
        }
        "append_env" => append_to_variable(scope, element)?,
        "reset_env" => scope.environment.replace_all(Environment::new()),
        "set_ros_log_dir" => {
            let folder = log_folder(scope).join(attributes.required("new_log_dir")?);
            scope.budget.count_value(folder.as_os_str().len())?;
            scope.environment.set("ROS_LOG_DIR".into(), Some(folder.to_string_lossy().into()));
        }
        _ => return Err(Stop::Unknown("it is not evaluated".into())),
    }
    Ok(())
}

/// Sets a launch configuration from an element's `name` and `value`.
pub fn assign(scope: &mut Scope, element: &Element) -> Outcome<()> {
    let (name, value) = Attributes::new(scope, element).assignment()?;
    scope.configurations.set(name, value);
    Ok(())
}

/// Forgets all but the environment, and the configurations that the element lists to `keep`.
pub fn reset(scope: &mut Scope, element: &Element) -> Outcome<()> {
    let mut configurations = Configurations::new();
    for keep in element.children_named("keep") {
        let (name, value) = Attributes::new(scope, keep).assignment()?;
        configurations.insert(name, value);
    }
    scope.configurations.replace_all(configurations);
    scope.lists = Lists::default();
    Ok(())
}

fn declare_argument(scope: &mut Scope, element: &Element) -> Outcome<()> {
    let attributes = Attributes::new(scope, element);
    // Launch does not expand this name.
    let name = element.attribute("name").unwrap_or_default();
    scope.budget.count_value(name.len())?;
    if !scope.configurations.values().contains_key(name) {
        if element.attribute("default").is_none() {
            return Err(includes::missing_argument(element));
        }
        let default = defer_unknown(attributes.required("default"))?;
        scope.configurations.set(name.into(), default);
    }
    if let Ok(value) = &scope.configurations.values()[name] {
        scope.budget.count_value(element.children.len())?;
        check_choice(element, name, value)?;
    }
    Ok(())
}

fn check_choice(argument: &Element, name: &str, value: &str) -> Outcome<()> {
    let choices: Vec<&str> =
        argument.children_named("choice").filter_map(|choice| choice.attribute("value")).collect();
    if choices.is_empty() || choices.contains(&value) {
        return Ok(());
    }
    let choices = choices.join(", ");
    Err(Stop::Invalid(format!("`{name}` is `{value}`, but must be one of {choices}")))
}

fn nested_namespace(scope: &Scope, element: &Element) -> Outcome<String> {
    let outer = scope.configuration(Scope::NAMESPACE)?;
    let inner = Attributes::new(scope, element).required("namespace")?;
    let namespace = names::nest(outer.as_deref(), Some(&inner)).unwrap_or_default();
    names::check_namespace(&namespace)?;
    Ok(namespace)
}

/// Where a node that is launched here would write its log.
fn log_folder(scope: &Scope) -> PathBuf {
    let folder = |name| scope.variable(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    let ros_home = folder("ROS_HOME").unwrap_or(folder("HOME").unwrap_or_default().join(".ros"));
    folder("ROS_LOG_DIR").unwrap_or(ros_home.join("log"))
}

fn append_to_variable(scope: &mut Scope, element: &Element) -> Outcome<()> {
    let attributes = Attributes::new(scope, element);
    let name = attributes.required("name")?;
    let added = attributes.required("value")?;
    let goes_first = attributes.flag("prepend", false)?;
    let separator = attributes.optional("separator")?.unwrap_or(":".into());
    let value = match scope.variable(&name) {
        None => added,
        Some(old) if goes_first => format!("{added}{separator}{old}"),
        Some(old) => format!("{old}{separator}{added}"),
    };
    scope.budget.count_value(value.len())?;
    scope.environment.set(name, Some(value));
    Ok(())
}
