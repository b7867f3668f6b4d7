//! Splits a command line into words, as `launch` does.

use std::mem::take;

use crate::outcome::{Outcome, Stop};
use crate::template::{Part, Template};

/// Each piece of literal text is split by itself, so a substituted value stays in one word,
/// and quotes cannot reach around one.
pub fn words(line: Template) -> Outcome<Vec<Template>> {
    if line.is_empty() {
        return Ok(vec![Template::new()]);
    }
    let mut words = Vec::new();
    let mut word = Template::new();
    for part in line {
        let Part::Text(text) = &part else {
            word.push(part);
            continue;
        };
        let pieces = split(text)?;
        // Only spaces end a word even if it is empty.
        if pieces.is_empty() {
            words.push(take(&mut word));
            continue;
        }
        for (index, piece) in pieces.into_iter().enumerate() {
            let follows_space = index > 0 || text.starts_with(char::is_whitespace);
            if follows_space && !word.is_empty() {
                words.push(take(&mut word));
            }
            word.push(Part::Text(piece));
        }
        if text.ends_with(char::is_whitespace) {
            words.push(take(&mut word));
        }
    }
    if !word.is_empty() {
        words.push(word);
    }
    Ok(words)
}

/// As a shell would, but a `#` starts no comment.
pub fn split(text: &str) -> Outcome<Vec<String>> {
    // No argument of a process can hold this character.
    const HIDDEN_HASH: &str = "\0";
    match shlex::split(&text.replace('#', HIDDEN_HASH)) {
        Some(words) => Ok(words.iter().map(|word| word.replace(HIDDEN_HASH, "#")).collect()),
        None => Err(Stop::Invalid(format!("a quote is not closed in `{text}`"))),
    }
}
