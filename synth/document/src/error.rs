//! Errors that say where, why, and what to do.

use std::fmt;

/// A fault in a file.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub struct Error {
    /// The file's name.
    pub file: String,
    /// Counted from 1.
    pub line: Option<usize>,
    /// What is wrong.
    pub cause: String,
    /// What to do about it.
    pub hint: Option<String>,
    pub(crate) quoted: Option<Box<str>>,
}

impl Error {
    /// A fault of a whole file.
    pub fn new(file: &str, cause: impl Into<String>) -> Self {
        Self { file: file.to_owned(), line: None, cause: cause.into(), hint: None, quoted: None }
    }

    /// Adds advice.
    pub fn with_hint(self, hint: impl Into<String>) -> Self {
        Self { hint: Some(hint.into()), ..self }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let line = self.line.map(|line| format!(":{line}")).unwrap_or_default();
        write!(out, "{}{line}: {}", printable(&self.file), excerpt(&self.cause, 600))?;
        if let Some(quoted) = &self.quoted {
            write!(out, "\n    | {}", excerpt(quoted, 160))?;
        }
        if let Some(hint) = &self.hint {
            write!(out, "\n  hint: {}", excerpt(hint, 600))?;
        }
        Ok(())
    }
}

fn excerpt(text: &str, length: usize) -> String {
    match text.char_indices().nth(length) {
        Some((end, _)) => printable(&text[..end]) + "...",
        None => printable(text),
    }
}

/// Escapes control characters, so that text from outside cannot drive a terminal.
pub fn printable(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for c in text.chars() {
        if is_printable(c) { safe.push(c) } else { safe.extend(c.escape_default()) }
    }
    safe
}

/// False for a control character, and for the others that break a line or that YAML forbids.
pub fn is_printable(c: char) -> bool {
    !c.is_control() && !['\u{2028}', '\u{2029}', '\u{feff}', '\u{fffe}', '\u{ffff}'].contains(&c)
}

/// Suggests the known word that `word` most resembles, or else lists the first few.
pub fn did_you_mean<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    const LISTED: usize = 16;
    let known: Vec<&str> = known.into_iter().collect();
    let word: String = word.chars().take(64).flat_map(char::to_lowercase).collect();
    let distances =
        known.iter().map(|name| (strsim::osa_distance(&word, &name.to_lowercase()), name));
    match distances.min() {
        Some((distance, nearest)) if distance <= word.len().div_ceil(3) => {
            format!("did you mean `{nearest}`?")
        }
        _ if known.len() > LISTED => format!("expected one of {}, ...", known[..LISTED].join(", ")),
        _ => format!("expected one of {}", known.join(", ")),
    }
}
