//! Tells a mistake from a name that a plug-in of `launch` may provide, and says what was meant.

use crate::tags;

/// What to write for a tag that is no action, or nothing if it may be a plug-in's.
pub fn for_action(tag: &str) -> Option<String> {
    let advice = match tag {
        "param" => "put it in a node, or use `set_parameter`",
        "rosparam" => "this is ROS 1's: use `param` with `from` in a node",
        "remap" => "put it in a node, or use `set_remap`",
        "env" => "put it in a node, or use `set_env`",
        "machine" => "this is ROS 1's: ROS 2 launches only on its own machine",
        "launch" => "it can only be the root: use `group`",
        _ if tags::is_part(tag) => "it belongs inside another tag",
        _ => return for_slip(tag, tags::ACTIONS.iter().map(|action| action.name)),
    };
    Some(advice.into())
}

/// What to write for an attribute of ROS 1.
pub fn for_attribute(tag: &str, attribute: &str) -> Option<&'static str> {
    match (tag, attribute) {
        ("group" | "include", "ns") => Some("this is ROS 1's: use `push_ros_namespace` in a group"),
        (_, "ns") => Some("this is ROS 1's: write `namespace`"),
        ("node", "type") => Some("this is ROS 1's: write `exec`"),
        ("node", "required") => Some("this is ROS 1's: write `on_exit=\"shutdown\"`"),
        ("arg", "doc") => Some("this is ROS 1's: write `description`"),
        ("arg", "value") => Some("write `default`, or use `let`"),
        _ => None,
    }
}

/// What to write for a substitution that is not `known`, or nothing if it may be a plug-in's.
pub fn for_substitution<'a>(name: &str, known: impl Iterator<Item = &'a str>) -> Option<String> {
    let replacement = match name {
        "arg" => "var",
        "find" => "find-pkg-share",
        "optenv" => "env",
        _ => return for_slip(name, known),
    };
    Some(format!("this is ROS 1's: write `$({replacement})`"))
}

/// A slip is one wrong letter, or two in a long name. Case, and `-` for `_`, count for nothing.
fn for_slip<'a>(written: &str, known: impl Iterator<Item = &'a str>) -> Option<String> {
    const LONG_NAME: usize = 10;
    let normal = |name: &str| format!("{name:.64}").to_lowercase().replace('-', "_");
    let written = normal(written);
    let distances = known.map(|name| (strsim::osa_distance(&written, &normal(name)), name));
    let (distance, nearest) = distances.min_by_key(|&(distance, _)| distance)?;
    let most = if nearest.len() < LONG_NAME { 1 } else { 2 };
    (distance <= most).then(|| format!("did you mean `{nearest}`?"))
}
