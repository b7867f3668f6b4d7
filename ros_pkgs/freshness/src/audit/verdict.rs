//! What an audit comes to, in sentences, and the whole of it as text.

use std::fmt::{self, Display, Formatter};

use freshness_document::printable;
use serde::Serialize;

use super::findings::{Audit, Chain, State};
use crate::hints;
use crate::text::{about, counted};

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
            let tasks = self.graph.as_ref().map_or(0, |(robot, _)| robot.system.tasks.len());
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
        if !self.edges.is_empty() {
            verdicts.push(self.verdict_on_edges());
        }
        if self.has_job_records && self.chains.is_empty() {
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
        format!("{name} takes {reaction} ms, of which {waiting} is waiting{forecast}.")
    }
}

/// In a terminal, the end is what stays in sight. So the verdict is last.
impl Display for Audit {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        writeln!(out, "{}\n", self.summary())?;
        for section in self.chains.iter().map(Chain::section).chain(self.sections()) {
            writeln!(out, "{section}")?;
        }
        for verdict in self.verdicts() {
            writeln!(out, "{}", printable(&verdict))?;
        }
        let Next { why, command } = self.next();
        writeln!(out, "{why}\n  {command}")
    }
}
