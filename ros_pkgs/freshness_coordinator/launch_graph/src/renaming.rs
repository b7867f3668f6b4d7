//! The name and namespace that a node ends with, by rcl's rules for `__node`, `__name` and `__ns`.
//!
//! The first rule that applies wins. The rules come in this order:
//!
//! | A process | A composable node |
//! |---|---|
//! | Its arguments | Its remaps |
//! | Its `name` and `namespace` | Its `name` and `namespace` |
//! | Its remaps | |

use crate::graph::Node;
use crate::names;
use crate::outcome::Outcome;

#[derive(Clone, Copy, PartialEq)]
enum Target {
    Name,
    Namespace,
}

/// `[only_for:]__node:=value`, or its like.
struct Rule<'a> {
    only_for: Option<&'a str>,
    target: Target,
    value: &'a str,
}

impl<'a> Rule<'a> {
    /// Nothing for the remap of a topic or a service.
    fn new(from: &'a str, value: &'a str) -> Option<Self> {
        let (only_for, key) = match from.split_once(':') {
            Some((node, key)) => (Some(node), key),
            None => (None, from),
        };
        let target = match key {
            "__node" | "__name" => Target::Name,
            "__ns" => Target::Namespace,
            _ => return None,
        };
        Some(Self { only_for, target, value })
    }

    fn parse(word: &'a str) -> Option<Self> {
        let (from, to) = word.split_once(":=")?;
        Self::new(from, to)
    }

    fn looks_valid(&self) -> bool {
        self.is_valid() || (self.target == Target::Namespace && self.value.starts_with('/'))
    }

    fn is_valid(&self) -> bool {
        match self.target {
            Target::Name => freshness_os::is_name_token(self.value),
            Target::Namespace => names::is_namespace(self.value),
        }
    }
}

/// The node comes with the bare name and the namespace that launch gives it. It leaves with
/// its final ones, and the name fully qualified. The result holds warnings.
pub fn apply(node: &mut Node) -> Outcome<Vec<String>> {
    if node.container.is_some() {
        // A container takes an empty name for none.
        node.name.take_if(|name| name.is_empty());
    } else {
        node.name.as_deref().map_or(Ok(()), names::check_name)?;
        node.namespace.as_deref().map_or(Ok(()), names::check_namespace)?;
    }

    let mut warnings = Vec::new();
    let rules = rules(node, &mut warnings);
    let (rules, invalid): (Vec<_>, Vec<_>) = rules.into_iter().partition(Rule::is_valid);
    for rule in invalid {
        let what = if rule.target == Target::Name { "node name" } else { "absolute namespace" };
        let Node { executable, .. } = &node;
        warnings.push(format!("`{executable}` will fail: `{}` is not a valid {what}", rule.value));
    }
    // A rule for one node goes by the name in its code, and then by the name that it was given.
    let name = first_value(&rules, Target::Name, None);
    let namespace = first_value(&rules, Target::Namespace, name.unwrap_or_default());
    let (name, namespace) = match (name, namespace) {
        (Ok(name), Ok(namespace)) => (name, namespace),
        (Err(only_for), _) | (_, Err(only_for)) => {
            warnings.push(format!(
                "the name left out: a rule applies only if `{}` calls itself `{only_for}`",
                node.executable
            ));
            (None, namespace.unwrap_or_default())
        }
    };
    let name = name.map(|name| names::qualify(namespace, name));
    node.namespace = namespace.map(str::to_owned);
    node.name = name;
    Ok(warnings)
}

fn rules<'a>(node: &'a Node, warnings: &mut Vec<String>) -> Vec<Rule<'a>> {
    let from_launch = [("__node", &node.name), ("__ns", &node.namespace)]
        .into_iter()
        .filter_map(|(key, value)| Rule::new(key, value.as_deref()?));
    let from_remaps = node.remaps.iter().filter_map(|(from, to)| Rule::new(from, to));
    if node.container.is_some() {
        from_remaps.chain(from_launch).collect()
    } else {
        rules_in_arguments(node, warnings)
            .into_iter()
            .chain(from_launch)
            .chain(from_remaps)
            .collect()
    }
}

/// Outside `--ros-args`, rcl still takes a bare word for a rule if it looks like one.
fn rules_in_arguments<'a>(node: &'a Node, warnings: &mut Vec<String>) -> Vec<Rule<'a>> {
    let mut rules = Vec::new();
    let mut is_in_ros_args = false;
    let mut words = node.arguments.iter();
    while let Some(word) = words.next() {
        match word.as_str() {
            "--ros-args" => is_in_ros_args = true,
            "--" => is_in_ros_args = false,
            "-r" | "--remap" if is_in_ros_args => {
                rules.extend(words.next().and_then(|rule| Rule::parse(rule)));
            }
            _ if is_in_ros_args && Rule::parse(word).is_some() => {
                warnings.push(format!("`{}` will fail: `{word}` needs `-r`", node.executable));
            }
            _ => rules.extend(Rule::parse(word).filter(Rule::looks_valid)),
        }
    }
    rules
}

/// The error is the name that a rule asks for, where the node's own is not known.
fn first_value<'a>(
    rules: &[Rule<'a>],
    target: Target,
    node_name: Option<&str>,
) -> Result<Option<&'a str>, &'a str> {
    for rule in rules.iter().filter(|rule| rule.target == target) {
        match (rule.only_for, node_name) {
            (Some(wanted), None) => return Err(wanted),
            (Some(wanted), Some(name)) if wanted != name => {}
            _ => return Ok(Some(rule.value)),
        }
    }
    Ok(None)
}
