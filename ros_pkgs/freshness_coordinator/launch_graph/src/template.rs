//! The syntax of substitutions: text with `$(name argument ...)` in it.
//!
//! An argument may be quoted, and may hold substitutions itself. Within quotes, other quotes are
//! plain text, even in such a substitution. A backslash makes the next character plain text.

const MAX_NESTING: usize = 32;
const NOT_CLOSED: &str = "a `$(` is not closed";
const NEEDS_QUOTES: &str = "an argument with a quote or a bracket must be in other quotes";

pub type Template = Vec<Part>;

#[derive(Debug, PartialEq, Eq)]
pub enum Part {
    Text(String),
    Substitution { name: String, arguments: Vec<Template> },
}

pub fn parse(text: &str) -> Result<Template, String> {
    let mut parser = Parser { rest: text, depth: 0, open_quote: None };
    parser.parts_until(&[]).map_err(|cause| format!("{cause} in `{text}`"))
}

struct Parser<'a> {
    /// What has not been read yet.
    rest: &'a str,
    depth: usize,
    open_quote: Option<char>,
}

impl Parser<'_> {
    fn peek(&self) -> Option<char> {
        self.rest.chars().next()
    }

    /// Moves past `prefix`, if that comes next.
    fn skip(&mut self, prefix: &str) {
        self.rest = self.rest.strip_prefix(prefix).unwrap_or(self.rest);
    }

    /// Moves past a character that must come next.
    fn expect(&mut self, wanted: char, otherwise: &'static str) -> Result<(), &'static str> {
        self.rest = self.rest.strip_prefix(wanted).ok_or(otherwise)?;
        Ok(())
    }

    /// Reads up to the first of `ends`, or else to the end of the text.
    fn parts_until(&mut self, ends: &[char]) -> Result<Template, &'static str> {
        let mut parts = Vec::new();
        while self.peek().is_some_and(|next| !ends.contains(&next)) {
            if self.rest.starts_with("$(") {
                parts.push(self.substitution()?);
                continue;
            }
            let character = self.plain_character();
            match parts.last_mut() {
                Some(Part::Text(text)) => text.push(character),
                _ => parts.push(Part::Text(character.into())),
            }
        }
        Ok(parts)
    }

    fn plain_character(&mut self) -> char {
        self.skip("\\");
        // A backslash at the very end stands for itself.
        let Some(character) = self.peek() else { return '\\' };
        self.rest = &self.rest[character.len_utf8()..];
        character
    }

    fn substitution(&mut self) -> Result<Part, &'static str> {
        self.skip("$(");
        self.depth += 1;
        if self.depth > MAX_NESTING {
            return Err("substitutions are nested too deeply");
        }
        let is_in_name = |c: char| c.is_ascii_alphanumeric() || c == '_' || c == '-';
        let name_length = self.rest.find(|c| !is_in_name(c)).ok_or(NOT_CLOSED)?;
        let (name, rest) = self.rest.split_at(name_length);
        if !name.starts_with(|c: char| c.is_ascii_alphabetic()) {
            return Err("a name must follow `$(`");
        }
        self.rest = rest;
        let mut arguments = Vec::new();
        while self.peek() == Some(' ') {
            self.skip(" ");
            if self.rest.starts_with([' ', ')']) {
                return Err("a substitution has a space too many");
            }
            arguments.push(self.argument()?);
        }
        self.depth -= 1;
        self.expect(')', if self.rest.is_empty() { NOT_CLOSED } else { NEEDS_QUOTES })?;
        Ok(Part::Substitution { name: name.into(), arguments })
    }

    fn argument(&mut self) -> Result<Template, &'static str> {
        match (self.open_quote, self.peek()) {
            (Some(quote), _) => self.parts_until(&[' ', '(', ')', quote]),
            (None, Some(quote @ ('\'' | '"'))) => self.quoted_argument(quote),
            (None, _) => self.parts_until(&[' ', '(', ')', '\'', '"']),
        }
    }

    fn quoted_argument(&mut self, quote: char) -> Result<Template, &'static str> {
        self.rest = &self.rest[quote.len_utf8()..];
        self.open_quote = Some(quote);
        let parts = self.parts_until(&[quote])?;
        self.open_quote = None;
        self.expect(quote, "a quote is not closed")?;
        Ok(parts)
    }
}
