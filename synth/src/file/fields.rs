//! Typed access to a YAML mapping, with errors at the right line.

use std::collections::HashMap;

use freshness_document::yaml::{Node, Value};
use freshness_document::{Document, Error, did_you_mean};
use freshness_time::{ParseError, Rate};

use crate::model::limits::MAX_NAME_BYTES;
use crate::{Span, TaskId, TfWait};

/// The names of a file's tasks.
pub struct Names<'a> {
    in_order: Vec<&'a str>,
    ids: HashMap<&'a str, TaskId>,
}

impl<'a> Names<'a> {
    pub fn new(names: impl Iterator<Item = &'a str> + Clone) -> Self {
        Self { in_order: names.clone().collect(), ids: names.zip(0..).collect() }
    }

    pub fn name(&self, task: TaskId) -> &'a str {
        self.in_order[task]
    }
}

/// A mapping with only known keys. Each reader gives `Ok(None)` for a key that is left out.
pub struct Fields<'a> {
    pub document: &'a Document,
    node: &'a Node,
    /// Such as "task `imu`".
    pub what: String,
}

impl<'a> Fields<'a> {
    pub fn new(
        document: &'a Document,
        node: &'a Node,
        what: String,
        known: &[&str],
    ) -> Result<Self, Error> {
        let Value::Map(entries) = &node.value else {
            let error = document.error_in(node, format!("{what} must be a mapping"));
            return Err(error.with_hint(format!("its keys are {}", known.join(", "))));
        };
        for (key, _) in entries {
            let name = key.scalar().unwrap_or_default();
            if !known.contains(&name) {
                let error = document.error_in(key, format!("unknown key `{name}` in {what}"));
                return Err(error.with_hint(did_you_mean(name, known.iter().copied())));
            }
        }
        Ok(Self { document, node, what })
    }

    pub fn get(&self, key: &str) -> Option<&'a Node> {
        self.node.get(key)
    }

    /// An error at a key's value, or at the mapping if it lacks that key.
    pub fn error(&self, key: &str, cause: impl Into<String>) -> Error {
        self.document.error_in(self.get(key).unwrap_or(self.node), cause)
    }

    /// The same, with its cure.
    pub fn fault(&self, key: &str, cause: impl Into<String>, hint: impl Into<String>) -> Error {
        self.error(key, cause).with_hint(hint)
    }

    /// An error that says what this mapping has.
    pub fn has(&self, key: &str, fault: &str, hint: &str) -> Error {
        self.fault(key, format!("{} has {fault}", self.what), hint)
    }

    pub fn missing(&self, key: &str, example: &str) -> Error {
        self.has(key, &format!("no `{key}`"), &format!("add one, such as `{key}: {example}`"))
    }

    /// The name and the keys of one `kind` of thing, from a mapping of names to such things.
    pub fn named_entry(
        &self,
        (key, node): &'a (Node, Node),
        kind: &str,
        known: &[&str],
    ) -> Result<(&'a str, Self), Error> {
        let name = key.scalar().filter(|name| is_name(name)).ok_or_else(|| {
            let cause =
                format!("a {kind}'s name needs 1 to {MAX_NAME_BYTES} bytes of printable text");
            self.document.error_in(key, cause)
        })?;
        Ok((name, Self::new(self.document, node, format!("{kind} `{name}`"), known)?))
    }

    /// The mappings that are listed under the plural of `kind`.
    pub fn list(
        &self,
        kind: &str,
        known: &[&str],
        limit: usize,
        example: &str,
    ) -> Result<Vec<Self>, Error> {
        let key = &format!("{kind}s");
        let entry = |node| Self::new(self.document, node, format!("this {kind}"), known);
        match self.get(key).map(|node| &node.value) {
            None | Some(Value::Null) => Ok(Vec::new()),
            Some(Value::List(nodes)) if nodes.len() <= limit => nodes.iter().map(entry).collect(),
            Some(Value::List(nodes)) => {
                let cause = format!("{} {key} are over the limit of {limit}", nodes.len());
                Err(self.fault(key, cause, "keep only those that matter most"))
            }
            Some(_) => Err(self.fault(
                key,
                format!("`{key}` must be a list"),
                format!("for example, `- {example}`"),
            )),
        }
    }

    /// The task that a key names.
    pub fn task(&self, key: &str, names: &Names) -> Result<Option<TaskId>, Error> {
        self.text(key)?.and(self.get(key)).map(|node| self.task_at(node, names)).transpose()
    }

    pub fn task_at(&self, node: &Node, names: &Names) -> Result<TaskId, Error> {
        let name = node.scalar().unwrap_or_default();
        names.ids.get(name).copied().ok_or_else(|| {
            let hint = did_you_mean(name, names.in_order.iter().copied());
            self.document.error_in(node, format!("unknown task `{name}`")).with_hint(hint)
        })
    }

    /// The `max_age`, and whether it still is the one that `learn` has suggested. So a user who changes
    /// the figure need not know of the mark.
    pub fn bound(&self) -> Result<(Span, bool), Error> {
        let max_age = self.span("max_age")?.ok_or_else(|| self.missing("max_age", "50ms"))?;
        Ok((max_age, self.span("suggested")? == Some(max_age)))
    }

    pub fn tf_wait(&self, names: &Names) -> Result<Option<TfWait>, Error> {
        let Some(node) = self.get("tf_wait") else { return Ok(None) };
        let what = format!("`tf_wait` of {}", self.what);
        let fields = Self::new(self.document, node, what, &["from", "ahead", "poll"])?;
        Ok(Some(TfWait {
            source: fields
                .task("from", names)?
                .ok_or_else(|| fields.missing("from", "odometry"))?,
            ahead: fields.signed_span("ahead")?.unwrap_or_default(),
            poll: fields.span("poll")?.unwrap_or_default(),
        }))
    }

    pub fn text(&self, key: &str) -> Result<Option<&'a str>, Error> {
        let Some(node) = self.get(key) else { return Ok(None) };
        let cause = || self.error(key, format!("`{key}` of {} needs a single value", self.what));
        node.scalar().map(Some).ok_or_else(cause)
    }

    /// A node or topic, with the leading slash that people often leave out.
    pub fn ros_name(&self, key: &str) -> Result<Option<String>, Error> {
        self.text(key)?.map(|name| self.checked_ros_name(key, name)).transpose()
    }

    /// One topic, or a list of different ones. Empty if the key is left out.
    pub fn ros_names(&self, key: &str, limit: usize) -> Result<Vec<String>, Error> {
        let Some(Value::List(nodes)) = self.get(key).map(|node| &node.value) else {
            return Ok(self.ros_name(key)?.into_iter().collect());
        };
        if !(1..=limit).contains(&nodes.len()) || nodes.iter().any(|node| node.scalar().is_none()) {
            let error =
                self.error(key, format!("`{key}` of {} must list 1 to {limit} topics", self.what));
            return Err(error.with_hint(format!("for example, `{key}: [/left, /right]`")));
        }
        let mut names = Vec::new();
        for text in nodes.iter().filter_map(Node::scalar) {
            let name = self.checked_ros_name(key, text)?;
            if names.contains(&name) {
                let error = self.error(key, format!("`{key}` of {} lists {name} twice", self.what));
                return Err(error.with_hint("remove one"));
            }
            names.push(name);
        }
        Ok(names)
    }

    /// A name of the user's choice.
    pub fn name(&self, key: &str) -> Result<Option<&'a str>, Error> {
        match self.text(key)? {
            Some(name) if !is_name(name) => {
                let cause = format!("`{key}` needs 1 to {MAX_NAME_BYTES} bytes of printable text");
                Err(self.error(key, cause).with_hint(format!("for example, `{key}: main`")))
            }
            name => Ok(name),
        }
    }

    /// A list of names of the user's choice, which may be empty.
    pub fn names(&self, key: &str, example: &str) -> Result<Option<Vec<String>>, Error> {
        let name = |node: &Node| node.scalar().filter(|text| is_name(text)).map(str::to_owned);
        let names = match self.get(key).map(|node| &node.value) {
            None | Some(Value::Null) => return Ok(None),
            Some(Value::List(nodes)) => nodes.iter().map(name).collect(),
            Some(_) => None,
        };
        names.map(Some).ok_or_else(|| {
            let cause = format!("`{key}` must be a list of names of 1 to {MAX_NAME_BYTES} bytes");
            self.error(key, cause).with_hint(format!("for example, `{key}: {example}`"))
        })
    }

    fn checked_ros_name(&self, key: &str, name: &str) -> Result<String, Error> {
        let relative = name.strip_prefix('/').unwrap_or(name);
        let is_token = |token: &str| {
            token.starts_with(|c: char| !c.is_ascii_digit())
                && token.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
        };
        if name.len() > MAX_NAME_BYTES || !relative.split('/').all(is_token) {
            let error = self.error(key, format!("`{key}: {name}` is not a ROS name"));
            return Err(error.with_hint("write it in full, as ROS lists it, such as `/front/imu`"));
        }
        Ok(format!("/{relative}"))
    }

    pub fn one_of(&self, key: &str, words: &[&str]) -> Result<Option<&'a str>, Error> {
        match self.text(key)? {
            Some(word) if !words.contains(&word) => Err(self
                .error(key, format!("`{key}` of {} cannot be `{word}`", self.what))
                .with_hint(did_you_mean(word, words.iter().copied()))),
            word => Ok(word),
        }
    }

    /// YAML 1.1's `yes` and `no` count too, as they do elsewhere in ROS.
    pub fn flag(&self, key: &str) -> Result<Option<bool>, Error> {
        match self.text(key)?.map(str::to_ascii_lowercase).as_deref() {
            Some("yes" | "on") => Ok(Some(true)),
            Some("no" | "off") => Ok(Some(false)),
            _ => Ok(self.one_of(key, &["true", "false"])?.map(|word| word == "true")),
        }
    }

    pub fn count(&self, key: &str, limit: usize) -> Result<Option<usize>, Error> {
        let Some(text) = self.text(key)? else { return Ok(None) };
        let cause = format!("`{key}` must be a whole number from 1 to {limit}, not `{text}`");
        let count = text.parse().ok().filter(|count| (1..=limit).contains(count));
        count.map(Some).ok_or_else(|| self.error(key, cause))
    }

    pub fn span(&self, key: &str) -> Result<Option<Span>, Error> {
        self.quantity(key, |text| hint_for_span(key, text))
    }

    /// A duration that may have a minus sign.
    fn signed_span(&self, key: &str) -> Result<Option<Span>, Error> {
        let Some(text) = self.text(key)? else { return Ok(None) };
        let Some(size) = text.strip_prefix('-') else { return self.span(key) };
        size.parse().map(|span: Span| Some(-span)).map_err(|fault| {
            let hint = format!("for example, `{key}: -50ms`");
            self.error(key, format!("`{key}: {text}` {fault}")).with_hint(hint)
        })
    }

    pub fn positive_span(&self, key: &str) -> Result<Option<Span>, Error> {
        match self.span(key)? {
            Some(Span::ZERO) => {
                let error = self.error(key, format!("`{key}` of {} must be above 0", self.what));
                Err(error.with_hint(format!("for example, `{key}: 100us`")))
            }
            span => Ok(span),
        }
    }

    pub fn rate(&self, key: &str) -> Result<Option<Rate>, Error> {
        self.quantity(key, hint_for_rate)
    }

    fn quantity<T>(&self, key: &str, hint: impl Fn(&str) -> String) -> Result<Option<T>, Error>
    where
        T: std::str::FromStr<Err = ParseError>,
    {
        let Some(text) = self.text(key)? else { return Ok(None) };
        text.parse().map(Some).map_err(|fault| {
            self.error(key, format!("`{key}: {text}` {fault}")).with_hint(hint(text))
        })
    }
}

/// What someone may have meant by a text that is no duration.
fn hint_for_span(key: &str, text: &str) -> String {
    const UNITS: &str = "the units are ns, us, ms and s, as in `2.5ms`";
    if let Ok(rate) = text.parse::<Rate>() {
        return match key {
            "period" => {
                format!("did you mean `rate: {text}`, which is `period: {}`?", rate.period())
            }
            _ => format!("`{key}` is a duration; one period at {text} is `{}`", rate.period()),
        };
    }
    let with_unit = |unit: &str| format!("{text}{unit}").parse::<Span>().ok();
    if text.parse::<Span>() != Err(ParseError::NoUnit) {
        return UNITS.to_owned();
    }
    // ROS's parameters are mostly in seconds, and its stamps in nanoseconds.
    let guess = match (with_unit("s"), with_unit("ns")) {
        (Some(seconds), _) if seconds < Span::millis(100) => {
            format!("`{seconds}`, which is {text}s")
        }
        (Some(seconds), _) if seconds < Span::secs(1) => format!("`{text}ms`, or `{text}s`"),
        (_, Some(nanos)) if nanos >= Span::micros(100) => format!("`{nanos}`, which is {text}ns"),
        _ => format!("`{text}ms`"),
    };
    format!("did you mean {guess}? Otherwise, {UNITS}")
}

fn hint_for_rate(text: &str) -> String {
    if text.parse::<Rate>() == Err(ParseError::NoUnit) {
        format!("did you mean `{text}Hz`?")
    } else if text.parse::<Span>().is_ok() {
        format!("did you mean `period: {text}`?")
    } else {
        "a rate is in Hz, as in `30Hz`".to_owned()
    }
}

fn is_name(text: &str) -> bool {
    (1..=MAX_NAME_BYTES).contains(&text.len()) && !text.contains(char::is_control)
}
