//! The syntax of substitutions: text with `$(name argument ...)` in it.

const MAX_NESTING: usize = 32;

#[derive(Debug, PartialEq, Eq)]
pub enum Part {
    Text(String),
    Call { name: String, arguments: Vec<Vec<Part>> },
}

pub fn parse(text: &str) -> Result<Vec<Part>, String> {
    Parser { rest: text, depth: 0 }.parts(|_| false).map_err(|cause| format!("{cause} in `{text}`"))
}

struct Parser<'a> {
    rest: &'a str,
    depth: usize,
}

impl Parser<'_> {
    fn eat(&mut self, prefix: &str) -> bool {
        self.rest.strip_prefix(prefix).map(|rest| self.rest = rest).is_some()
    }

    fn next_char(&mut self) -> Option<char> {
        let next = self.rest.chars().next()?;
        self.rest = &self.rest[next.len_utf8()..];
        Some(next)
    }

    fn parts(&mut self, ends: impl Fn(char) -> bool) -> Result<Vec<Part>, &'static str> {
        let mut parts = Vec::new();
        while self.rest.starts_with(|c| !ends(c)) {
            if self.eat("$(") {
                parts.push(self.call()?);
                continue;
            }
            self.eat("\\");
            let next = self.next_char().unwrap_or('\\');
            match parts.last_mut() {
                Some(Part::Text(text)) => text.push(next),
                _ => parts.push(Part::Text(next.into())),
            }
        }
        Ok(parts)
    }

    fn call(&mut self) -> Result<Part, &'static str> {
        self.depth += 1;
        if self.depth > MAX_NESTING {
            return Err("substitutions are nested too deeply");
        }
        let (name, rest) =
            self.rest.split_at(self.rest.find([' ', ')']).ok_or("a `$(` is not closed")?);
        self.rest = rest;
        let mut arguments = Vec::new();
        while self.eat(" ") {
            if !self.rest.starts_with([' ', ')']) {
                arguments.push(self.argument()?);
            }
        }
        self.depth -= 1;
        self.eat(")")
            .then(|| Part::Call { name: name.into(), arguments })
            .ok_or("a `$(` is not closed")
    }

    fn argument(&mut self) -> Result<Vec<Part>, &'static str> {
        let Some(quote) = ["'", "\""].into_iter().find(|quote| self.eat(quote)) else {
            return self.parts(|c| c == ' ' || c == ')');
        };
        let parts = self.parts(|c| quote.starts_with(c))?;
        self.eat(quote).then_some(parts).ok_or("a quote is not closed")
    }
}
