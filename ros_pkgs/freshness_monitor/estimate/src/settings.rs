//! What the user has said of the robot.

use freshness_document::did_you_mean;
use freshness_schedule_builder::knowledge::Knowledge;

/// What the user has said of the robot.
#[derive(Clone)]
pub struct Settings {
    /// Those that its tasks share.
    pub cores: usize,
    /// Of ROS's stacks.
    pub knowledge: Knowledge,
    /// Patterns of further topics and nodes that are housekeeping.
    pub ignore: Vec<String>,
    /// Where chains should begin and end.
    pub ends: Ends,
}

impl Settings {
    /// With nothing added to what is shipped.
    pub fn new(cores: usize) -> Self {
        Self { cores, knowledge: Knowledge::shipped(), ignore: Vec::new(), ends: Ends::default() }
    }

    /// The knowledge, with what is to be ignored.
    pub fn all_knowledge(&self) -> Knowledge {
        self.knowledge.clone().ignoring(&self.ignore)
    }
}

/// The tasks, nodes or topics at which the user wants chains to begin, and to end. With none, the
/// ends are found.
#[derive(Clone, Default)]
#[allow(missing_docs)]
pub struct Ends {
    pub from: Vec<String>,
    pub to: Vec<String>,
}

/// Whether the user means this name. The leading `/` may be left out.
pub fn is_named(chosen: &[String], name: &str) -> bool {
    let is_same = |own: &String| own.trim_start_matches('/') == name.trim_start_matches('/');
    !name.is_empty() && chosen.iter().any(is_same)
}

impl Ends {
    /// Fails on a name that is none of these.
    pub fn check_among(&self, known: &[&str]) -> Result<(), String> {
        for name in self.from.iter().chain(&self.to) {
            if !known.iter().any(|own| is_named(std::slice::from_ref(name), own)) {
                let hint = did_you_mean(name, known.iter().copied());
                return Err(format!(
                    "no task, node or topic of the robot is named `{name}`: {hint}"
                ));
            }
        }
        Ok(())
    }
}
