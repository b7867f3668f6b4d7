//! What is known of ROS's stacks: which topics and nodes are housekeeping, and which are commands.
//!
//! All of it is data, in `config/knowledge.yaml`, which says what each kind means.

use std::path::Path;

use freshness_document::yaml::{Node, Value};
use freshness_document::{Document, Error, did_you_mean};
use freshness_synth::chains::routes::{Roles, Use};
use freshness_synth::{Edge, System, TaskId};
use wildmatch::WildMatch;

const SHIPPED: &str = include_str!("../../../../config/knowledge.yaml");
/// Names a file that adds to the shipped one.
const VARIABLE: &str = "FRESHNESS_KNOWLEDGE";

/// Where patterns of several kinds match, the first counts.
const KINDS: [(&str, Use); 5] = [
    ("housekeeping", Use::Housekeeping),
    ("displays", Use::Display),
    ("commands", Use::Command),
    ("feedback", Use::Feedback),
    ("goals", Use::Goal),
];

/// The patterns of each kind.
#[derive(Clone, Default)]
pub struct Knowledge {
    /// In the order of `KINDS`.
    topics: [Vec<WildMatch>; KINDS.len()],
    types: [Vec<WildMatch>; KINDS.len()],
    ignored_nodes: Vec<WildMatch>,
}

impl Knowledge {
    /// What Freshness comes with.
    pub fn shipped() -> Self {
        let mut knowledge = Self::default();
        let document = Document::from_bytes("knowledge.yaml", SHIPPED.as_bytes());
        document.and_then(|document| knowledge.add(&document)).expect("a test reads this file");
        knowledge
    }

    /// The same, and what the user has added.
    pub fn of_process() -> Result<Self, Error> {
        let mut knowledge = Self::shipped();
        if let Some(path) = std::env::var_os(VARIABLE).filter(|path| !path.is_empty()) {
            knowledge.add(&Document::read(Path::new(&path))?)?;
        }
        Ok(knowledge)
    }

    /// Takes further topics and nodes for housekeeping. A pattern with no `/` in front fits in any
    /// namespace.
    pub fn ignoring(mut self, patterns: &[String]) -> Self {
        for pattern in patterns {
            self.topics[0].push(name_pattern(pattern));
            self.ignored_nodes.push(name_pattern(pattern));
        }
        self
    }

    /// The type is empty where it is not known.
    pub fn use_of(&self, topic: &str, message_type: &str) -> Use {
        let mut kinds = KINDS.into_iter().map(|(_, kind)| kind);
        kinds.find(|&kind| self.is(kind, topic, message_type)).unwrap_or(Use::Data)
    }

    /// Whether a pattern of one kind matches, whatever those of other kinds do.
    pub fn is(&self, kind: Use, topic: &str, message_type: &str) -> bool {
        KINDS.iter().position(|&(_, own)| own == kind).is_some_and(|position| {
            matches(&self.topics[position], topic) || matches(&self.types[position], message_type)
        })
    }

    /// Whether a node is no part of the robot.
    pub fn ignores_node(&self, node: &str) -> bool {
        matches(&self.ignored_nodes, node)
    }

    /// What the edges and tasks of a system are for, as far as their names tell.
    pub fn roles_in(&self, system: &System) -> Roles {
        let knowledge = self.clone().ignoring(&system.ignore);
        let use_of = |topic: &Option<String>| knowledge.use_of(topic.as_deref().unwrap_or(""), "");
        let is_ignored = |task: TaskId| knowledge.ignores_node(&system.tasks[task].node);
        let use_of_edge = |edge: &Edge| {
            let is_ignored = is_ignored(edge.from) || is_ignored(edge.to);
            if is_ignored { Use::Housekeeping } else { use_of(&edge.topic) }
        };
        let publishing = |wanted: Use| {
            (0..system.tasks.len())
                .filter(move |&task| use_of(&system.tasks[task].output) == wanted)
        };
        // A base may publish nothing but diagnostics, and is then still the one reader of its commands.
        let is_only_reader = |task: TaskId| {
            let commands =
                || system.edges.iter().filter(|edge| use_of(&edge.topic) == Use::Command);
            let readers = |topic| commands().filter(|edge| edge.topic == topic).count();
            commands().any(|edge| edge.to == task && readers(edge.topic.clone()) == 1)
        };
        Roles {
            uses: system.edges.iter().map(use_of_edge).collect(),
            commanding: publishing(Use::Command).collect(),
            inactive: publishing(Use::Housekeeping).filter(|&task| !is_only_reader(task)).collect(),
            ..Roles::default()
        }
    }

    fn add(&mut self, document: &Document) -> Result<(), Error> {
        let root = document.yaml()?;
        for (kind, lists) in entries(document, &root, &KINDS.map(|(name, _)| name))? {
            let keys = ["topics", "types", "nodes"];
            let keys = if KINDS[kind].1 == Use::Housekeeping { &keys } else { &keys[..2] };
            for (key, list) in entries(document, lists, keys)? {
                let patterns = patterns(document, list)?.into_iter();
                match keys[key] {
                    "topics" => self.topics[kind].extend(patterns.map(name_pattern)),
                    "types" => self.types[kind].extend(patterns.map(WildMatch::new)),
                    _ => self.ignored_nodes.extend(patterns.map(name_pattern)),
                }
            }
        }
        Ok(())
    }
}

fn name_pattern(text: &str) -> WildMatch {
    match text.starts_with(['/', '*']) {
        true => WildMatch::new(text),
        false => WildMatch::new(&format!("*/{text}")),
    }
}

fn matches(patterns: &[WildMatch], name: &str) -> bool {
    !name.is_empty() && patterns.iter().any(|pattern| pattern.matches(name))
}

/// The values of a mapping, each with its key's position in `keys`.
fn entries<'a>(
    document: &Document,
    node: &'a Node,
    keys: &[&str],
) -> Result<Vec<(usize, &'a Node)>, Error> {
    let entry = |(key, value): &'a (Node, Node)| {
        let name = key.scalar().unwrap_or_default();
        let position = keys.iter().position(|known| *known == name).ok_or_else(|| {
            let hint = did_you_mean(name, keys.iter().copied());
            document.error_in(key, format!("unknown key `{name}`")).with_hint(hint)
        })?;
        Ok((position, value))
    };
    match &node.value {
        Value::Null => Ok(Vec::new()),
        Value::Map(entries) => entries.iter().map(entry).collect(),
        _ => Err(document.error_in(node, format!("a mapping of {} is needed", keys.join(", ")))),
    }
}

fn patterns<'a>(document: &Document, node: &'a Node) -> Result<Vec<&'a str>, Error> {
    let pattern = |node: &'a Node| {
        let error = || document.error_in(node, "a pattern is needed");
        node.scalar().ok_or_else(|| error().with_hint(r#"for example, `["*/heartbeat"]`"#))
    };
    match &node.value {
        Value::Null => Ok(Vec::new()),
        Value::List(nodes) => nodes.iter().map(pattern).collect(),
        _ => Ok(vec![pattern(node)?]),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn with(text: &str) -> Result<Knowledge, Error> {
        let mut knowledge = Knowledge::shipped();
        knowledge.add(&Document::from_bytes("own.yaml", text.as_bytes())?)?;
        Ok(knowledge)
    }

    #[test]
    fn a_topic_is_known_by_its_name_or_by_its_type() {
        let knowledge = Knowledge::shipped();
        for (topic, message_type, expected) in [
            ("/robot1/bond", "", Use::Housekeeping),
            ("/cmd_vel_debug", "", Use::Display),
            ("/drive", "ackermann_msgs/msg/AckermannDrive", Use::Command),
            ("/odom", "", Use::Feedback),
            ("/vagabond", "sensor_msgs/msg/LaserScan", Use::Data),
        ] {
            assert_eq!(knowledge.use_of(topic, message_type), expected, "{topic}");
        }
    }

    #[test]
    fn the_users_patterns_are_added_to_the_shipped_ones() {
        let knowledge = with("commands: {topics: [throttle]}").unwrap().ignoring(&["beat*".into()]);
        let uses = ["/a/throttle", "/cmd_vel", "/a/beats"].map(|topic| knowledge.use_of(topic, ""));
        assert_eq!(uses, [Use::Command, Use::Command, Use::Housekeeping]);
        assert!(knowledge.ignores_node("/beater") && !knowledge.ignores_node("/heartbeat"));
    }

    #[test]
    fn a_misspelt_key_is_named_with_its_line() {
        let error = with("commands:\n  topic: [throttle]").err().unwrap();
        assert!(error.line == Some(2) && error.to_string().contains("topics"), "{error}");
    }
}
