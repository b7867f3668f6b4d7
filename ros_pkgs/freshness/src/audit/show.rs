//! An audit's findings as sentences and tables. The terminal and the page show the same ones.

use std::fmt::{self, Display, Formatter};

use freshness_document::printable;
use freshness_time::Span;
use serde::Serialize;

use super::findings::{
    Ages, Audit, Chain, Edge, Hop, Instant, MissedRate, Rate, Sensor, State, Topic, WaitsFor,
};
use crate::reaction::Parts;
use crate::table::Section;
use crate::text::{about, counted, millis};

const LEARN: &str = "freshness learn --output robot.yaml";
const START: &str = "ros2 launch freshness freshness.launch.xml launch:=YOUR_LAUNCH_FILE";

/// What to do next, and the command for it.
pub struct Next {
    pub why: &'static str,
    pub command: &'static str,
}

/// The sentences.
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
            next: &'static str,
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
        let (why, command) = match (&self.recording, self.has_job_records) {
            _ if self.gated && !self.chains.is_empty() => {
                ("Next, measure what gating gains on the running robot:", "freshness compare")
            }
            _ if !self.chains.is_empty() => {
                ("Next, write a system file from the running robot:", LEARN)
            }
            (Some(_), false) => (
                "To see where the time goes, record /freshness/jobs too. Start the robot with:",
                START,
            ),
            _ => (
                "Check that each node was started through Freshness, and watch for longer:",
                "freshness audit --seconds 60",
            ),
        };
        Next { why, command }
    }
}

/// The tables.
impl Audit {
    /// All but those of the chains.
    pub fn sections(&self) -> Vec<Section> {
        let unseen = Section::new("What the audit cannot see", [], [])
            .with_notes(self.unseen.iter().cloned());
        let all = [
            self.topic_section(),
            self.edge_section(),
            self.sensor_section(),
            self.missed_section(),
            unseen,
        ];
        all.into_iter().filter(|section| !section.is_empty()).collect()
    }

    fn sensor_section(&self) -> Section {
        let headings = ["sensor", "rate/Hz", "drift", "jitter/ms", "gaps", "longest/ms"];
        let row = |Sensor { name, rate }: &Sensor| {
            let [hertz, drift, jitter, gaps, longest] = rate.cells();
            [name.clone(), hertz, drift, jitter, gaps, longest]
        };
        let notes = self.sensors.iter().filter_map(Sensor::slip);
        Section::new("Sensors", headings, self.sensors.iter().map(row)).with_notes(notes)
    }

    fn missed_section(&self) -> Section {
        let headings = ["task", "wants/Hz", "gets/Hz", "longest/ms", "a job takes/ms"];
        let row = |missed: &MissedRate| {
            let wanted = missed.period_ns.map_or("more".into(), hertz);
            let (longest, job) = (millis(missed.longest_interval_ns), millis(missed.mean_job_ns));
            [missed.task.clone(), wanted, hertz(missed.mean_interval_ns), longest, job]
        };
        let none = (self.has_job_records && self.missed_rates.is_empty()).then(|| "None.".into());
        Section::new(
            "Timers and loops that miss their rate",
            headings,
            self.missed_rates.iter().map(row),
        )
        .with_notes(none)
    }

    fn topic_section(&self) -> Section {
        let headings = [
            "topic",
            "messages",
            "rate/Hz",
            "drift",
            "jitter/ms",
            "gaps",
            "longest/ms",
            "stamp age/ms",
            "p99",
        ];
        let row = |topic: &Topic| {
            let [hertz, drift, jitter, gaps, longest] = topic.rate.cells();
            let [median, p99, _] = age_cells(topic.stamp_age);
            [
                topic.name.clone(),
                topic.rate.count.to_string(),
                hertz,
                drift,
                jitter,
                gaps,
                longest,
                median,
                p99,
            ]
        };
        let fault = |topic: &Topic| {
            let (bad, all) = (topic.bad_stamps, topic.rate.count);
            Some(format!("{}: in {bad} of {all} messages, {}.", topic.name, topic.stamp_fault?))
        };
        let notes = self.note_on_instants().into_iter().chain(self.topics.iter().filter_map(fault));
        Section::new("Topics", headings, self.topics.iter().map(row)).with_notes(notes)
    }

    fn note_on_instants(&self) -> Option<String> {
        let with_messages = || self.topics.iter().filter(|topic| topic.rate.count > 0);
        let is_recorded = |topic: &&Topic| topic.instant == Instant::Recorded;
        let recorded: Vec<&str> =
            with_messages().filter(is_recorded).map(|topic| topic.name.as_str()).collect();
        Some(match (recorded.len(), with_messages().count()) {
            (_, 0) => return None,
            (0, _) => "Times are those of publishing.".into(),
            (some, all) if some == all => {
                "Times are the recorder's, so they include its delay and its jitter.".into()
            }
            _ => format!(
                "Times are those of publishing, but the recorder's for {}.",
                recorded.join(", ")
            ),
        })
    }

    fn edge_section(&self) -> Section {
        let headings = ["edge", "state", "bound/ms", "median", "p99", "max", "stale jobs"];
        let row = |edge: &Edge| {
            let [median, p99, maximum] = age_cells(edge.ages);
            let stale =
                edge.ages.map_or("-".into(), |ages| format!("{}/{}", edge.violations, ages.count));
            [
                edge.name.clone(),
                edge.state.label().into(),
                millis(edge.max_age_ns),
                median,
                p99,
                maximum,
                stale,
            ]
        };
        let note = |edge: &Edge| {
            let words: Vec<&str> =
                edge.detail.iter().chain(&edge.method).map(String::as_str).collect();
            format!("{}: {}.", edge.name, words.join("; "))
        };
        Section::new("Edges", headings, self.edges.iter().map(row))
            .with_notes(self.edges.iter().map(note))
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

    pub fn section(&self) -> Section {
        let headings = ["task", "transport/ms", "waiting/ms", "compute/ms", "reads", "waits for"];
        let row = |task: &str, parts: Parts, reads: &str, waits_for: &str| {
            let times = [parts.transport_ns, parts.waiting_ns, parts.compute_ns].map(millis);
            [task, &times[0], &times[1], &times[2], reads, waits_for].map(String::from)
        };
        let hop_row = |Hop { task, topic, parts, waits_for }: &Hop| {
            row(
                task,
                *parts,
                topic.as_deref().unwrap_or_default(),
                waits_for.map_or("", WaitsFor::label),
            )
        };
        let all = row("in all", self.parts, "", "");
        let spread = &self.spread;
        let forecast = self.forecast_ns.map(|gated| format!(" Gated, about {} ms.", about(gated)));
        let note = format!(
            "{} ms is the mean of {}; 90% took {} to {} ms.{}",
            millis(self.reaction_ns),
            counted(spread.reactions as usize, "reaction"),
            about(spread.p5_ns),
            about(spread.p95_ns),
            forecast.unwrap_or_default()
        );
        Section::new(&self.name, headings, self.hops.iter().map(hop_row).chain([all]))
            .with_notes([note])
    }
}

impl Sensor {
    /// What its drift means, if that is felt within ten minutes.
    fn slip(&self) -> Option<String> {
        let nominal = self.rate.nominal_period_ns?;
        let seconds = nominal.as_millis_f64() * 1000.0 / self.rate.drift_ppm?.abs();
        // Over a short time, jitter alone can look like so much drift.
        let is_sure = self.rate.count as f64 * nominal.as_millis_f64() * self.rate.drift_ppm?.abs()
            > 3e6 * self.rate.jitter_ns.as_millis_f64();
        (seconds < 600.0 && is_sure).then(|| {
            format!(
                "{} slips a whole period against a {} Hz timer every {seconds:.0} s.",
                self.name,
                round_hertz(nominal)
            )
        })
    }
}

impl Rate {
    /// Its rate, drift, jitter, gaps and longest interval.
    fn cells(&self) -> [String; 5] {
        let Some(period) = self.period_ns else { return std::array::from_fn(|_| "-".into()) };
        let drift = match self.drift_ppm.zip(self.nominal_period_ns) {
            Some((ppm, nominal)) => {
                let direction = if ppm > 0.0 { "below" } else { "above" };
                // Two digits are as many as jitter usually leaves.
                let step = 10_f64.powf(ppm.abs().max(10.0).log10().floor() - 1.0);
                let ppm = (ppm.abs() / step).round() * step;
                format!("{ppm:.0} ppm {direction} {} Hz", round_hertz(nominal))
            }
            None if self.is_steady => "-".into(),
            None => "not steady".into(),
        };
        [
            hertz(period),
            drift,
            millis(self.jitter_ns),
            self.gaps.to_string(),
            millis(self.longest_interval_ns),
        ]
    }
}

impl WaitsFor {
    fn label(self) -> &'static str {
        match self {
            Self::Period => "its next period",
            Self::Thread => "its thread",
            Self::AnotherInput => "another input",
        }
    }
}

impl State {
    fn label(self) -> &'static str {
        match self {
            Self::Fresh => "fresh",
            Self::Stale => "stale",
            Self::Silent => "silent",
            Self::Unobserved => "unobserved",
            Self::ClockSkew => "clock skew",
        }
    }
}

fn hertz(period: Span) -> String {
    format!("{:.3}", Span::secs(1).share_of(period))
}

fn round_hertz(period: Span) -> String {
    hertz(period).trim_end_matches('0').trim_end_matches('.').to_owned()
}

/// The median, the 99th percentile and the greatest.
fn age_cells(ages: Option<Ages>) -> [String; 3] {
    match ages {
        Some(ages) => [ages.median_ns, ages.p99_ns, ages.maximum_ns].map(millis),
        None => std::array::from_fn(|_| "-".into()),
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
