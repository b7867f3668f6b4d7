//! Which robot of a fleet a process belongs to.
//!
//! Robots that share a ROS domain each have a namespace. Our nodes, topics and services are under
//! it, and it is part of the agent's address. Processes inherit it through their environment, so an
//! unmodified node needs no argument.

use std::fmt;
use std::str::FromStr;

/// It is part of a socket's address, which has room for 107 bytes.
const LONGEST: usize = 64;

/// Such as `/robot1`. By default there is none.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Namespace(String);

impl Namespace {
    /// The environment variable that holds it.
    pub const VARIABLE: &str = "FRESHNESS_NAMESPACE";

    /// That of this process, whether or not ROS would accept it.
    pub fn of_process() -> Self {
        Self::unchecked(&std::env::var_os(Self::VARIABLE).unwrap_or_default().to_string_lossy())
    }

    /// That of this process, or what is wrong with it.
    pub fn of_process_checked() -> Result<Self, String> {
        let namespace = Self::of_process();
        namespace.0.parse().map_err(|why| format!("{} is `{namespace}`: {why}", Self::VARIABLE))
    }

    fn unchecked(text: &str) -> Self {
        match text.trim_matches('/') {
            "" => Self::default(),
            name => Self(format!("/{name}")),
        }
    }

    /// With a leading slash, or empty if there is none.
    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// Whether this is a robot by itself.
    pub fn is_none(&self) -> bool {
        self.0.is_empty()
    }

    /// Puts a name that begins with a slash under it.
    pub fn qualify(&self, name: &str) -> String {
        format!("{}{name}", self.0)
    }

    /// What a fully qualified name was before [`Self::qualify`], if it is under this namespace.
    pub fn strip<'a>(&self, name: &'a str) -> Option<&'a str> {
        name.strip_prefix(&self.0).filter(|rest| rest.starts_with('/'))
    }
}

/// Whether this can be a node's name, or one level of a namespace.
pub fn is_name_token(text: &str) -> bool {
    text.starts_with(|first: char| !first.is_ascii_digit())
        && text.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_')
}

impl FromStr for Namespace {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let namespace = Self::unchecked(text);
        if !namespace.0.split('/').skip(1).all(is_name_token) {
            return Err("a namespace is made of letters, digits and underscores, with single \
                        slashes between its parts, and no part begins with a digit"
                .to_owned());
        }
        if namespace.0.len() > LONGEST {
            return Err(format!("a namespace may have at most {LONGEST} characters"));
        }
        Ok(namespace)
    }
}

impl fmt::Display for Namespace {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slashes_at_either_end_do_not_matter() {
        for text in ["fleet/robot1", "/fleet/robot1", "/fleet/robot1/"] {
            assert_eq!(text.parse::<Namespace>().unwrap().as_str(), "/fleet/robot1");
        }
        for text in ["", "/"] {
            assert!(text.parse::<Namespace>().unwrap().is_none());
        }
    }

    #[test]
    fn what_ros_or_the_socket_would_refuse_is_refused() {
        for text in ["robot-1", "1", "a//b", "a/2b", "a b", "é", &"a".repeat(LONGEST)] {
            assert!(text.parse::<Namespace>().is_err(), "{text}");
        }
    }

    #[test]
    fn a_name_is_under_a_namespace_only_by_whole_parts() {
        let robot: Namespace = "robot1".parse().unwrap();
        assert_eq!(robot.strip("/robot1/scan"), Some("/scan"));
        assert_eq!(robot.strip("/robot10/scan"), None);
        assert_eq!(robot.strip("/robot1"), None);
        assert_eq!(Namespace::default().strip("/robot1/scan"), Some("/robot1/scan"));
    }
}
