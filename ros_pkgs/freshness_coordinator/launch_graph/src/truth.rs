//! Which texts `launch` takes as true, as false, and as equal.

use crate::outcome::{Outcome, Stop};

/// As `if` and `unless` read it.
pub fn of_condition(text: &str) -> Outcome<bool> {
    match text.to_lowercase().as_str() {
        "true" | "1" => Ok(true),
        "false" | "0" => Ok(false),
        _ => Err(Stop::Invalid(format!("a condition must be true, false, 1 or 0, not `{text}`"))),
    }
}

/// Where launch reads a value as YAML, it takes more words for a truth value.
pub fn of_yaml(text: &str) -> Outcome<bool> {
    match text.to_lowercase().as_str() {
        "yes" | "on" => Ok(true),
        "no" | "off" => Ok(false),
        _ => of_condition(text),
    }
}

/// As truth values if both are, or else as numbers if both are, or else as text.
pub fn are_equal(left: &str, right: &str) -> bool {
    if let (Ok(left), Ok(right)) = (of_condition(left), of_condition(right)) {
        return left == right;
    }
    match (left.trim().parse::<f64>(), right.trim().parse::<f64>()) {
        (Ok(left), Ok(right)) => (left - right).abs() <= 1e-9 * left.abs().max(right.abs()),
        _ => left == right,
    }
}
