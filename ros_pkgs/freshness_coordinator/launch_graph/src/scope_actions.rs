//! The actions that only change the [`Scope`]: launch arguments, the namespace, remaps,
//! parameters and environment variables.

use crate::attributes::Attributes;
use crate::element::Element;
use crate::outcome::{Outcome, Stop};
use crate::scope::{Configurations, Scope};
use crate::{Parameter, names};

/// Any other action is `Unknown`.
pub fn run(scope: &mut Scope, element: &Element) -> Outcome<()> {
    let attributes = Attributes::new(scope, element);
    match element.tag.as_str() {
        "arg" => declare_argument(scope, element)?,
        "let" => assign(scope, element)?,
        "reset" => reset(scope, element)?,
        "push_ros_namespace" | "push-ros-namespace" => {
            let namespace = defer_unknown(nested_namespace(scope, element))?;
            scope.configurations.insert(Scope::NAMESPACE.into(), namespace);
        }
        "set_remap" => {
            let remap = attributes.remap()?;
            scope.remaps.push(remap);
        }
        "set_parameter" | "set_use_sim_time" => {
            let name = attributes.optional("name")?.unwrap_or("use_sim_time".into());
            let value = attributes.required("value")?;
            scope.parameters.push(Parameter::Value { name, value });
        }
        "set_parameters_from_file" => {
            let file = attributes.required("filename")?;
            scope.parameters.push(Parameter::File { file });
        }
        "set_env" => {
            let name = attributes.required("name")?;
            let value = attributes.required("value")?;
            scope.environment.insert(name, Some(value));
        }
        "unset_env" => {
            let name = attributes.required("name")?;
            scope.environment.insert(name, None);
        }
        "append_env" => append_to_variable(scope, element)?,
        "reset_env" => scope.environment.clear(),
        _ => return Err(Stop::Unknown("it is not an action of launch or launch_ros".into())),
    }
    Ok(())
}

/// Sets a launch configuration from an element's `name` and `value`.
pub fn assign(scope: &mut Scope, element: &Element) -> Outcome<()> {
    let (name, value) = name_and_value(scope, element)?;
    scope.configurations.insert(name, value);
    Ok(())
}

/// Forgets all but the environment, and the configurations that the element lists to `keep`.
pub fn reset(scope: &mut Scope, element: &Element) -> Outcome<()> {
    let mut configurations = Configurations::new();
    for keep in element.children_named("keep") {
        let (name, value) = name_and_value(scope, keep)?;
        configurations.insert(name, value);
    }
    let environment = std::mem::take(&mut scope.environment);
    *scope = Scope { configurations, environment, python: scope.python, ..Scope::default() };
    Ok(())
}

fn name_and_value(scope: &Scope, element: &Element) -> Outcome<(String, Outcome<String>)> {
    let attributes = Attributes::new(scope, element);
    let name = attributes.required("name")?;
    let value = defer_unknown(attributes.required("value"))?;
    Ok((name, value))
}

/// An unknown value is stored as such, for whatever uses it to report. An invalid one fails now.
fn defer_unknown(value: Outcome<String>) -> Outcome<Outcome<String>> {
    match value {
        Ok(_) | Err(Stop::Unknown(_)) => Ok(value),
        Err(stop) => Err(stop),
    }
}

fn declare_argument(scope: &mut Scope, element: &Element) -> Outcome<()> {
    let attributes = Attributes::new(scope, element);
    let name = attributes.required("name")?;
    if !scope.configurations.contains_key(&name) {
        if element.attribute("default").is_none() {
            let error = element.error(format!("launch argument `{name}` is required"));
            return Err(error.with_hint(format!("pass `{name}:=VALUE`")).into());
        }
        let default = defer_unknown(attributes.required("default"))?;
        scope.configurations.insert(name.clone(), default);
    }
    if let Ok(value) = &scope.configurations[&name] {
        check_choice(element, &name, value)?;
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
    Ok(names::nest(outer.as_deref(), Some(&inner)).unwrap_or_default())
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
    scope.environment.insert(name, Some(value));
    Ok(())
}
