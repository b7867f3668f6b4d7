//! ROS's rules for joining and checking namespaces and node names.

use freshness_os::is_name_token;

use crate::outcome::{Outcome, Stop};

/// A relative namespace goes under `base`; an absolute one replaces it.
pub fn nest(base: Option<&str>, namespace: Option<&str>) -> Option<String> {
    let joined = match (base, namespace) {
        (Some(base), Some(inner)) if !inner.starts_with('/') => qualify(Some(base), inner),
        _ => namespace.or(base)?.to_owned(),
    };
    let joined = joined.trim_end_matches('/');
    Some(format!("/{}", joined.strip_prefix('/').unwrap_or(joined)))
}

/// A node's fully qualified name.
pub fn qualify(namespace: Option<&str>, name: &str) -> String {
    format!("{}/{name}", namespace.unwrap_or_default().trim_end_matches('/'))
}

pub fn check_name(text: &str) -> Outcome<()> {
    if is_name_token(text) {
        return Ok(());
    }
    Err(Stop::Invalid(format!("`{text}` is not a valid node name")))
}

pub fn check_namespace(text: &str) -> Outcome<()> {
    if is_namespace(text) {
        return Ok(());
    }
    Err(Stop::Invalid(format!("`{text}` is not a valid namespace")))
}

/// Whether this is an absolute namespace.
pub fn is_namespace(text: &str) -> bool {
    text == "/" || text.strip_prefix('/').is_some_and(|levels| levels.split('/').all(is_name_token))
}
