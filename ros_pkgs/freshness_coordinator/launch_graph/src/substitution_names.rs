//! The substitutions of `launch` and `launch_ros`, and how many arguments each takes.

use std::ops::RangeInclusive;

use freshness_document::Error;

use crate::element::Element;
use crate::mistakes;
use crate::template::Part;

const KNOWN: &[(&str, RangeInclusive<usize>)] = &[
    ("var", 1..=2),
    ("env", 1..=2),
    ("param", 1..=2),
    ("dirname", 0..=0),
    ("filename", 0..=0),
    ("find-pkg-prefix", 1..=1),
    ("find-pkg-share", 1..=1),
    ("exec-in-pkg", 2..=2),
    ("find-exec", 1..=1),
    ("file-content", 1..=1),
    ("not", 1..=1),
    ("and", 2..=2),
    ("or", 2..=2),
    ("all", 0..=usize::MAX),
    ("any", 0..=usize::MAX),
    ("equals", 2..=2),
    ("not-equals", 2..=2),
    ("if", 2..=3),
    ("eval", 1..=2),
    ("anon", 1..=1),
    ("command", 1..=2),
    ("log_dir", 0..=0),
    ("launch_log_dir", 0..=0),
];

/// A name that a plug-in may provide passes. Its value is unknown when it is used.
pub fn check(parts: &[Part], element: &Element) -> Result<(), Error> {
    for part in parts {
        let Part::Substitution { name, arguments } = part else { continue };
        if let Some((_, counts)) = KNOWN.iter().find(|(known, _)| known == name) {
            let count = arguments.len();
            if !counts.contains(&count) {
                let error = element.error(format!("`$({name})` cannot take {count} arguments"));
                return Err(error.with_hint("spaces part arguments, unless they are in quotes"));
            }
        } else if let Some(advice) =
            mistakes::for_substitution(name, KNOWN.iter().map(|(known, _)| *known))
        {
            let error = element.error(format!("`$({name})` is not a substitution"));
            return Err(error.with_hint(advice));
        }
        for argument in arguments {
            check(argument, element)?;
        }
    }
    Ok(())
}
