//! ROS's rules for joining and checking namespaces and node names.

/// A relative namespace goes under `base`; an absolute one replaces it.
pub fn nest(base: Option<&str>, namespace: Option<&str>) -> Option<String> {
    let joined = match (base, namespace) {
        (Some(base), Some(inner)) if !inner.starts_with('/') => {
            format!("{}/{inner}", base.trim_end_matches('/'))
        }
        _ => namespace.or(base)?.to_owned(),
    };
    Some(format!("/{}", joined.trim_matches('/')))
}

/// A node's fully qualified name.
pub fn qualify(namespace: Option<&str>, name: &str) -> String {
    format!("{}/{name}", namespace.unwrap_or_default().trim_end_matches('/'))
}

/// Whether this can be a node's name, or one level of a namespace.
pub fn is_token(text: &str) -> bool {
    text.starts_with(|c: char| !c.is_ascii_digit())
        && text.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}

/// `text` is taken to be absolute: what comes before its first `/` is not checked.
pub fn is_namespace(text: &str) -> bool {
    text == "/" || text.split('/').skip(1).all(is_token)
}
