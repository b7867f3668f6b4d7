//! What an audit comes to, in sentences, and the whole of it as text.

use freshness_document::printable;
use freshness_estimate::Evidence;
use serde::Serialize;

use super::findings::{Audit, Chain, Hop, State};
use crate::hints;
use crate::table::Section;
use crate::text::{about, counted};

/// Without `--all`, a table has at most so many rows, and so many notes.
const ROWS_SHOWN: usize = 8;
const NOTES_SHOWN: usize = 3;

/// What to do next, and the command for it.
pub struct Next {
    pub why: String,
    pub command: String,
}

impl Audit {
    pub fn summary(&self) -> String {
        let seconds = (self.to_ns - self.from_ns).as_millis_f64() / 1000.0;
        let mut seen = Vec::new();
        if self.recording.is_some() {
            let messages: u64 = self.topics.iter().map(|topic| topic.rate.count).sum();
            seen.push(format!(
                "{} on {}",
                counted(messages as usize, "message"),
                counted(self.topics.len(), "topic")
            ));
        }
        if self.has_job_records {
            let tasks = self.graph.as_ref().map_or(0, |(system, _)| system.tasks.len());
            let state = if self.gated { "gated" } else { "none gated" };
            seen.push(format!(
                "{} ({state}) and {}",
                counted(tasks, "task"),
                counted(self.chains.len(), "chain")
            ));
        }
        format!(
            "Saw {} in {seconds:.1} s.",
            if seen.is_empty() { "no job".into() } else { seen.join(", and ") }
        )
    }

    /// The one that matters most is first.
    pub fn verdicts(&self) -> Vec<String> {
        let mut verdicts = Vec::from_iter(self.chains.first().map(Chain::verdict));
        if let Some(first) = self.chains.first().filter(|chain| !chain.unseen_inputs.is_empty()) {
            let (task, topics) = (&first.tasks[0], first.unseen_inputs.join(", "));
            verdicts.push(format!(
                "The wait for {task} comes on top, since the publisher of {topics} is not seen."
            ));
        }
        if let Some(first) = self.chains.first() {
            verdicts.extend(
                first.missing_links.first().map(|link| format!("A link may be missing: {link}.")),
            );
            let count = first.assumptions().count();
            verdicts.extend(
                (count > 0).then(|| format!("That rests on {}.", counted(count, "assumed link"))),
            );
        }
        if !self.edges.is_empty() {
            verdicts.push(self.verdict_on_edges());
        }
        if self.is_idle && self.chains.is_empty() {
            verdicts.push(
                "The robot looks idle: it published no command, so it shows no chain.".into(),
            );
        } else if self.has_job_records && self.chains.is_empty() {
            verdicts.push("No chain from a sensor to an actuator could be measured.".into());
        } else if verdicts.is_empty() {
            verdicts.push(self.verdict_on_topics());
        }
        verdicts
    }

    fn verdict_on_edges(&self) -> String {
        let count = |state| self.edges.iter().filter(|edge| edge.state == state).count();
        let others = [State::Stale, State::Silent, State::ClockSkew, State::Unobserved];
        let others = others.into_iter().filter(|&state| count(state) > 0);
        let others: String =
            others.map(|state| format!("; {}: {}", state.label(), count(state))).collect();
        format!("Fresh: {} of {}{others}.", count(State::Fresh), counted(self.edges.len(), "edge"))
    }

    fn verdict_on_topics(&self) -> String {
        let steady = || self.topics.iter().filter(|topic| topic.rate.is_steady);
        let with_gaps = steady().filter(|topic| topic.rate.gaps > 0).count();
        let ages = steady().filter_map(|topic| Some((topic.stamp_age?.median_ns, &topic.name)));
        let oldest = ages
            .max()
            .map(|(age, name)| format!(" The oldest stamps are on {name}, at {} ms.", about(age)));
        let topics = counted(steady().count(), "topic");
        format!(
            "{topics} with a steady rate, and gaps in {with_gaps}.{}",
            oldest.unwrap_or_default()
        )
    }

    /// For JSON: the findings, with the verdict and the next command.
    pub fn with_sentences(&self) -> impl Serialize {
        #[derive(Serialize)]
        struct Document<'a> {
            version: u32,
            verdict: String,
            next: String,
            #[serde(flatten)]
            findings: &'a Audit,
        }
        Document {
            version: 1,
            verdict: self.verdicts().join(" "),
            next: self.next().command,
            findings: self,
        }
    }

    pub fn next(&self) -> Next {
        let robot = &self.namespace;
        let record = format!(
            "To see where the time goes, record {robot}/freshness/jobs too. Start the robot with:"
        );
        let (why, command) = match (&self.recording, self.has_job_records) {
            _ if self.gated && !self.chains.is_empty() => (
                "Next, measure what gating gains on the running robot:",
                hints::command("compare", robot),
            ),
            _ if !self.chains.is_empty() => (
                "Next, write a system file from the running robot:",
                hints::command("learn --output robot.yaml", robot),
            ),
            _ if self.is_idle => {
                ("Give it a goal, and audit it again:", hints::command("audit", robot))
            }
            (Some(_), false) => (record.as_str(), hints::launch(None, robot)),
            _ => (
                "Check that each node was started through Freshness, and watch for longer:",
                hints::command("audit --seconds 60", robot),
            ),
        };
        Next { why: why.to_owned(), command }
    }
}

impl Chain {
    pub fn verdict(&self) -> String {
        let (name, reaction, waiting) =
            (&self.name, about(self.reaction_ns), about(self.parts.waiting_ns));
        let forecast = match self.forecast_ns {
            Some(gated) if gated * 10 < self.reaction_ns * 9 => {
                format!("; gated, about {}", about(gated))
            }
            Some(gated) => format!("; gated, about {}, which is no gain on this run", about(gated)),
            None => String::new(),
        };
        let at_least = if self.missing_links.is_empty() { "" } else { "at least " };
        format!("{name} takes {at_least}{reaction} ms, of which {waiting} is waiting{forecast}.")
    }

    /// The hops that nothing shows to be read.
    pub fn assumptions(&self) -> impl Iterator<Item = &Hop> {
        self.hops.iter().filter(|hop| hop.evidence == Some(Evidence::Assumed))
    }

    /// Why its figure is not certain.
    pub fn uncertainties(&self) -> Vec<String> {
        let assumed = |hop: &Hop| {
            format!("{} reads the newest {}", hop.task, hop.topic.as_deref().unwrap_or_default())
        };
        let assumed: Vec<String> = self.assumptions().map(assumed).collect();
        let assumed = (!assumed.is_empty())
            .then(|| format!("It is assumed that {}.", assumed.join(", and that ")));
        let missing =
            self.missing_links.iter().map(|link| format!("A link may be missing: {link}."));
        missing.chain(assumed).collect()
    }
}

impl Audit {
    /// With `all`, every chain and table in full. Without, it fits about one screen. In a terminal, the
    /// end is what stays in sight, so the verdict is last.
    pub fn text(&self, all: bool) -> String {
        let in_full = if all { self.chains.len() } else { 1 };
        let mut sections: Vec<Section> =
            self.chains.iter().take(in_full).map(Chain::section).collect();
        if all {
            sections.extend(self.sections());
        } else {
            let others = [self.other_chains()].into_iter().chain(self.sections());
            let others = others.filter(|section| !section.is_empty());
            sections.extend(others.map(|section| section.cut_to(ROWS_SHOWN, NOTES_SHOWN, "--all")));
        }
        let Next { why, command } = self.next();
        let mut lines = vec![self.summary() + "\n"];
        lines.extend(sections.iter().map(Section::to_string));
        lines.extend(self.verdicts().iter().map(|verdict| printable(verdict)));
        lines.push(format!("{why}\n  {command}\n"));
        lines.join("\n")
    }
}
